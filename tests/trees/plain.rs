//! The rules of the trees, by the slowest and plainest route.

use crate::layouts::{GAS, Snapshot};
use crate::table::{Table, follow, main_branch};

#[derive(Clone)]
struct Halo {
    output: usize,
    row: usize,
    group: usize,
    /// Members of all types.
    length: usize,
    /// The dark matter, and then any gas whose IDs the layout has.
    voters: Vec<u64>,
    most_bound: Option<u64>,
}

/// What a layout records beside the dark matter.
#[derive(Clone, Copy)]
pub struct Recorded {
    /// That particle may be gas.
    pub most_bound: bool,
    pub gas_ids: bool,
}

/// The latest output first.
fn halos(outputs: &[Snapshot], recorded: Recorded) -> Vec<Halo> {
    let mut halos = Vec::new();
    for (output, snapshot) in outputs.iter().enumerate().rev() {
        let (level, hosts) = match snapshot.subhalos {
            Some(_) => snapshot.split(),
            None => (snapshot.clone(), (0..snapshot.groups.len()).collect()),
        };
        for (row, mut voters) in level.dark_groups().into_iter().enumerate() {
            let members = &level.groups[row];
            voters.extend(members.iter().filter(|p| recorded.gas_ids && p.1 == GAS).map(|p| p.0));
            let most_bound = if recorded.most_bound { Some(members[0].0) } else { voters.first().copied() };
            halos.push(Halo { output, row, group: hosts[row], length: members.len(), voters, most_bound });
        }
    }
    halos
}

/// The halo of `output` with the highest score by the ranks in `voter`, and that score.
fn vote(halos: &[Halo], voter: usize, output: usize) -> Option<(usize, f32)> {
    let mut best = None;
    for (candidate, halo) in halos.iter().enumerate().filter(|(_, halo)| halo.output == output) {
        let ranks = halos[voter].voters.iter().enumerate().filter(|(rank, id)| *rank < 16 && halo.voters.contains(id));
        let score: f32 = ranks.map(|(rank, _)| (1.0 / (1.0 + (rank as f64).sqrt())) as f32).sum();
        if score > best.map_or(0.0, |(_, highest)| highest) {
            best = Some((candidate, score));
        }
    }
    best
}

type Links = Vec<Option<usize>>;

fn links(halos: &[Halo], outputs: usize, skip: usize) -> (Links, Links) {
    let all = || 0..halos.len();
    let mut descendants: Links = all().map(|halo| vote(halos, halo, halos[halo].output + 1).map(|won| won.0)).collect();
    let mut progenitors: Links =
        all().map(|halo| Some(vote(halos, halo, halos[halo].output.checked_sub(1)?)?.0)).collect();
    for (output, gap) in (0..outputs).flat_map(|output| (1..=skip).map(move |gap| (output, gap))) {
        for new in all().filter(|&halo| halos[halo].output == output) {
            if progenitors[new].is_some() || descendants.contains(&Some(new)) {
                continue;
            }
            let mut highest = 0.0;
            for lost in all().filter(|&halo| halos[halo].output + 1 + gap == output && descendants[halo].is_none()) {
                if let Some((_, score)) =
                    vote(halos, lost, output).filter(|&(won, score)| won == new && score > highest)
                {
                    (progenitors[new], highest) = (Some(lost), score);
                }
            }
            if let Some(lost) = progenitors[new] {
                descendants[lost] = Some(new);
            }
        }
    }
    (descendants, progenitors)
}

/// The columns of numbers and pointers.
pub fn trees(outputs: &[Snapshot], skip: usize, recorded: Recorded) -> Table {
    let halos = halos(outputs, recorded);
    let all = || 0..halos.len();
    let (descendants, progenitors) = links(&halos, outputs.len(), skip);
    let share_a_group = |a: usize, b: usize| (halos[a].output, halos[a].group) == (halos[b].output, halos[b].group);
    let share_a_leader =
        |a: usize, b: usize| halos[a].most_bound.is_some() && halos[a].most_bound == halos[b].most_bound;
    let are_related =
        |a, b| descendants[a] == Some(b) || progenitors[a] == Some(b) || share_a_group(a, b) || share_a_leader(a, b);
    let mut roots: Vec<_> = all().collect();
    for (a, b) in all().flat_map(|a| all().map(move |b| (a, b))).filter(|&(a, b)| are_related(a, b)) {
        let (kept, gone) = (roots[a].min(roots[b]), roots[a].max(roots[b]));
        roots.iter_mut().filter(|root| **root == gone).for_each(|root| *root = kept);
    }
    let mut order: Vec<_> = all().collect();
    order.sort_by_key(|&halo| roots[halo]);

    let (mut main, mut branch): (Links, _) = (vec![None; halos.len()], vec![0; halos.len()]);
    for halo in all().rev() {
        main[halo] = all().rev().filter(|&other| descendants[other] == Some(halo)).max_by_key(|&other| branch[other]);
        branch[halo] = halos[halo].length + main[halo].map_or(0, |other| branch[other]);
    }

    let index = |halo: usize| (0..halo).filter(|&other| roots[other] == roots[halo]).count();
    let first = |links: &Links, halo| all().find(|&other| links[other] == Some(halo));
    let next = |links: &Links, halo: usize| {
        all().find(|&other| other > halo && links[other].is_some() && links[other] == links[halo])
    };
    let mut table = Table::new();
    for halo in order {
        let numbers = [
            ("SnapNum", halos[halo].output),
            ("SubhaloNr", halos[halo].row),
            ("GroupNr", halos[halo].group),
            ("SubhaloLen", halos[halo].length),
            ("SubhaloIDMostbound", halos[halo].most_bound.unwrap_or(0) as usize),
            ("TreeID", (0..roots[halo]).filter(|&other| roots[other] == other).count()),
            ("TreeIndex", index(halo)),
        ];
        let pointers = [
            ("TreeDescendant", descendants[halo]),
            ("TreeProgenitor", progenitors[halo]),
            ("TreeMainProgenitor", main[halo]),
            ("TreeFirstProgenitor", first(&descendants, halo)),
            ("TreeNextProgenitor", next(&descendants, halo)),
            ("TreeFirstDescendant", first(&progenitors, halo)),
            ("TreeNextDescendant", next(&progenitors, halo)),
            ("TreeFirstHaloInFOFgroup", all().find(|&other| share_a_group(halo, other))),
            ("TreeNextHaloInFOFgroup", all().find(|&other| other > halo && share_a_group(halo, other))),
        ];
        let pointers = pointers.map(|(name, target)| (name, target.map_or(-1.0, |target| index(target) as f64)));
        for (name, value) in numbers.map(|(name, number)| (name, number as f64)).into_iter().chain(pointers) {
            table.entry(name.to_owned()).or_default().push(value);
        }
    }
    table
}

/// Checks the derived columns of `found` by walking each row's main branch in `model`, which has the same rows.
#[track_caller]
pub fn assert_histories(found: &Table, model: &Table, times: &[f64]) {
    let time = |row: usize| times[model["SnapNum"][row] as usize];
    for row in 0..model["SnapNum"].len() {
        let branch = main_branch(model, row);
        let is_satellite = |row: &&usize| follow(model, "TreeFirstHaloInFOFgroup", **row) != Some(**row);
        let mut expected =
            vec![("InfallScaleFactor", branch.iter().take_while(is_satellite).last().map_or(-1.0, |&row| time(row)))];
        for (peak, name) in [("PeakMass", "SubhaloMass"), ("PeakVmax", "SubhaloVmax")] {
            expected.extend(
                model.get(name).map(|values| (peak, branch.iter().map(|&row| values[row]).fold(0.0, f64::max))),
            );
        }
        if let Some(masses) = model.get("SubhaloMass") {
            let half = masses[row] / 2.0;
            let step = branch.iter().rposition(|&row| masses[row] >= half).unwrap();
            let above = branch[step];
            let early_by =
                |&below: &usize| (masses[above] - half) / (masses[above] - masses[below]) * (time(above) - time(below));
            expected.push(("HalfMassScaleFactor", time(above) - branch.get(step + 1).map_or(0.0, early_by)));
        }
        for (name, value) in expected {
            assert!(
                (found[name][row] - value).abs() <= 1e-5 * value.abs(),
                "{name} of row {row}: {} for {value}",
                found[name][row]
            );
        }
    }
}
