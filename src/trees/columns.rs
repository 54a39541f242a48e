//! From the graph and the nodes' properties to the table's columns.

use super::branches::Branches;
use super::forest::Forest;
use super::graph::{Graph, NONE};
use super::pointers::{self, Chains};
use super::properties::{Properties, QUANTITIES};
use crate::ground::records::unit;
use crate::runs::Quantity;
use crate::tree_file::{Column, Values};

/// `times` has the time of each output.
pub fn all(forest: &Forest, graph: Graph, properties: Properties, times: &[f64]) -> Vec<Column> {
    let output_of_node =
        graph.outputs.iter().zip(0..).flat_map(|(nodes, output)| std::iter::repeat_n(output, nodes.len()));
    let outputs: Vec<i32> = forest.arrange(&output_of_node.collect::<Vec<_>>(), 1);
    let groups = forest.arrange(&graph.groups, 1);
    let lengths = forest.arrange(&properties.lengths, 1);
    let descendants = forest.arrange_links(&graph.descendants);
    let progenitors = forest.arrange_links(&graph.progenitors);
    let main_progenitors =
        if graph.tracks.is_some() { progenitors.clone() } else { pointers::main_progenitors(&descendants, &lengths) };
    let centrals = pointers::centrals(&outputs, &groups);
    let branches = Branches {
        main_progenitors: &main_progenitors,
        times: outputs.iter().map(|&output| times[output as usize]).collect(),
    };

    let catalogue_row = |row: usize| match &graph.tracks {
        Some(tracks) => i64::from(tracks[forest.nodes[row] as usize]),
        None => i64::from(forest.nodes[row] - graph.outputs[outputs[row] as usize].start),
    };
    let group_row = |group: u32| if group == NONE { -1 } else { i64::from(group) };
    let most_bound = |row: usize| properties.most_bound[forest.nodes[row] as usize].map_or(0, |particle| particle.id);
    let mut columns = vec![
        Column::numbers("TreeID", Values::I64(forest.map_rows(|tree, _| tree as i64))),
        Column::numbers("TreeIndex", Values::I32(forest.map_rows(|tree, row| (row - forest.trees[tree].start) as i32))),
        Column::numbers("SubhaloNr", Values::I64(forest.map_rows(|_, row| catalogue_row(row)))),
        Column::numbers("GroupNr", Values::I64(groups.into_iter().map(group_row).collect())),
        Column::numbers("SnapNum", Values::I32(outputs)),
        Column::numbers("SubhaloLen", Values::I32(lengths)),
        Column::numbers("SubhaloIDMostbound", Values::U64(forest.map_rows(|_, row| most_bound(row)))),
        pointer(forest, "TreeMainProgenitor", &main_progenitors),
    ];
    columns.extend(links(forest, &descendants, &progenitors));
    let track_ids = |tracks: &Vec<u32>| Values::I64(forest.arrange(tracks, 1).into_iter().map(i64::from).collect());
    columns.extend(graph.tracks.as_ref().map(|tracks| Column::numbers("TrackId", track_ids(tracks))));
    columns.extend(groups_of(forest, &centrals));
    for ((name, quantity), values) in QUANTITIES.into_iter().zip(properties.reals) {
        let Some(values) = values.map(|values| forest.arrange(&values, quantity.width())) else { continue };
        columns.extend(histories(&branches, quantity, &values));
        columns.push(Column { width: quantity.width(), ..Column::measured(name, quantity.unit(), values) });
    }
    columns.push(Column::measured("InfallScaleFactor", unit::NUMBER, branches.infall_times(&centrals)));
    columns.sort_by_key(|column| column.name);
    columns
}

/// In the file, a pointer counts from the start of its tree.
fn pointer(forest: &Forest, name: &'static str, targets: &[u32]) -> Column {
    let within_tree = |tree: usize, row: usize| match targets[row] {
        NONE => -1,
        target => (target as usize - forest.trees[tree].start) as i32,
    };
    Column::numbers(name, Values::I32(forest.map_rows(within_tree)))
}

fn links(forest: &Forest, descendants: &[u32], progenitors: &[u32]) -> [Column; 6] {
    let (mergers, splits) = (Chains::of(descendants), Chains::of(progenitors));
    [
        pointer(forest, "TreeDescendant", descendants),
        pointer(forest, "TreeFirstProgenitor", &mergers.first),
        pointer(forest, "TreeNextProgenitor", &mergers.next),
        pointer(forest, "TreeProgenitor", progenitors),
        pointer(forest, "TreeFirstDescendant", &splits.first),
        pointer(forest, "TreeNextDescendant", &splits.next),
    ]
}

fn groups_of(forest: &Forest, centrals: &[u32]) -> [Column; 2] {
    [
        pointer(forest, "TreeFirstHaloInFOFgroup", centrals),
        pointer(forest, "TreeNextHaloInFOFgroup", &Chains::of(centrals).next),
    ]
}

/// The columns that follow from a quantity along the main branches.
fn histories(branches: &Branches<'_>, quantity: Quantity, values: &[f32]) -> Vec<Column> {
    match quantity {
        Quantity::Mass => {
            let peaks = branches.peaks(values);
            let half_mass =
                Column::measured("HalfMassScaleFactor", unit::NUMBER, branches.half_mass_times(values, &peaks));
            vec![half_mass, Column::measured("PeakMass", unit::MASS, peaks)]
        }
        Quantity::Vmax => vec![Column::measured("PeakVmax", unit::VELOCITY, branches.peaks(values))],
        _ => Vec::new(),
    }
}
