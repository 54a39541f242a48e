//! What a row's main branch, which is itself and its main progenitors, says of its past.

use super::graph::NONE;

/// The time of infall of a subhalo that is not a satellite.
const NEVER: f32 = -1.0;

/// Each row's main progenitor, which has a higher row, and the time of its output.
pub struct Branches<'a> {
    pub main_progenitors: &'a [u32],
    pub times: Vec<f64>,
}

impl Branches<'_> {
    fn before(&self, row: usize) -> Option<usize> {
        Some(self.main_progenitors[row]).filter(|&row| row != NONE).map(|row| row as usize)
    }

    /// The largest value so far.
    pub fn peaks(&self, values: &[f32]) -> Vec<f32> {
        let mut peaks = values.to_vec();
        for row in (0..peaks.len()).rev() {
            peaks[row] = self.before(row).map_or(peaks[row], |earlier| peaks[earlier].max(peaks[row]));
        }
        peaks
    }

    /// When the branch first had half of the row's mass, by linear interpolation between two outputs. A branch that
    /// begins with more has the time of its beginning.
    pub fn half_mass_times(&self, masses: &[f32], peaks: &[f32]) -> Vec<f32> {
        let (mut times, mut is_done) = (vec![0.0; masses.len()], vec![false; masses.len()]);
        let mut branch = Vec::new();
        for end in 0..masses.len() {
            if is_done[end] {
                continue;
            }
            branch.clear();
            branch.extend(std::iter::successors(Some(end), |&row| self.before(row)));
            branch.reverse();
            for (step, &row) in branch.iter().enumerate() {
                let half = masses[row] / 2.0;
                // Peaks only grow, and first reach a value where the mass does.
                let reached = branch[..step].partition_point(|&earlier| peaks[earlier] < half);
                let (below, above) = (branch[reached.saturating_sub(1)], branch[reached]);
                let share = if below == above { 0.0 } else { (half - masses[below]) / (masses[above] - masses[below]) };
                times[row] = (self.times[below] + f64::from(share) * (self.times[above] - self.times[below])) as f32;
                is_done[row] = true;
            }
        }
        times
    }

    /// For a satellite, the first output since which it has always been one.
    pub fn infall_times(&self, centrals: &[u32]) -> Vec<f32> {
        let is_satellite = |row: usize| centrals[row] as usize != row;
        let mut times = vec![NEVER; centrals.len()];
        for row in (0..centrals.len()).rev().filter(|&row| is_satellite(row)) {
            let earlier = self.before(row).filter(|&earlier| is_satellite(earlier));
            times[row] = earlier.map_or(self.times[row] as f32, |earlier| times[earlier]);
        }
        times
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five outputs, the latest first.
    fn one_branch() -> Branches<'static> {
        Branches { main_progenitors: &[1, 2, 3, 4, NONE], times: vec![1.0, 0.875, 0.75, 0.5, 0.25] }
    }

    #[test]
    fn half_the_mass_is_reached_at_the_first_crossing() {
        let (branch, masses) = (one_branch(), [4.0, 12.0, 3.0, 8.0, 2.0]);
        let peaks = branch.peaks(&masses);
        assert_eq!(peaks, [12.0, 12.0, 8.0, 8.0, 2.0]);
        // 6 lies two thirds of the way from 2 to 8, and 4 one third.
        let expected = [0.25, 0.25 + 0.5 / 3.0, 0.25, 0.25 + 0.25 / 3.0, 0.25];
        let found = branch.half_mass_times(&masses, &peaks);
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6), "{found:?}");
    }

    #[test]
    fn infall_starts_anew_after_a_spell_as_a_central() {
        assert_eq!(one_branch().infall_times(&[9, 9, 2, 9, 4]), [0.875, 0.875, -1.0, 0.5, -1.0]);
    }
}
