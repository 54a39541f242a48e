//! Where two catalogues' bytes differ.

use bytemuck::{Pod, bytes_of};

use crate::ground::records::rows::Rows;

/// A line for each table that differs.
pub fn between(cpu: &Rows, gpu: &Rows) -> Vec<String> {
    let Rows { halos, structures, subhalos, members } = cpu;
    let tables = [
        of_table("halos", halos, &gpu.halos),
        of_table("centres and spheres", structures, &gpu.structures),
        of_table("subhalos", subhalos, &gpu.subhalos),
        of_table("members", members, &gpu.members),
    ];
    tables.into_iter().flatten().collect()
}

fn of_table<T: Pod + std::fmt::Debug>(name: &str, cpu: &[T], gpu: &[T]) -> Option<String> {
    if cpu.len() != gpu.len() {
        return Some(format!("{name}: the CPU has {} rows, and the GPU {}", cpu.len(), gpu.len()));
    }
    let mut differing = (0..cpu.len()).filter(|&row| bytes_of(&cpu[row]) != bytes_of(&gpu[row]));
    let first = differing.next()?;
    let summary = format!("{name}: {} of {} rows differ, from row {first}", differing.count() + 1, cpu.len());
    Some(format!("{summary}\n    CPU: {:?}\n    GPU: {:?}", cpu[first], gpu[first]))
}

#[test]
fn one_bit_or_one_row_of_any_table_is_a_difference() {
    use bytemuck::Zeroable;
    fn three<T: Pod>() -> Vec<T> {
        vec![Zeroable::zeroed(); 3]
    }
    let cpu = Rows { halos: three(), structures: three(), subhalos: three(), members: three() };
    let mut gpu = cpu.clone();
    assert!(between(&cpu, &gpu).is_empty());
    (gpu.halos[2].mass, gpu.structures[1].subhalos, gpu.subhalos[0].rank) = (-0.0, 1, 1);
    gpu.members.pop();
    let found = between(&cpu, &gpu);
    assert_eq!(
        found.iter().filter_map(|text| text.lines().next()).collect::<Vec<_>>(),
        [
            "halos: 1 of 3 rows differ, from row 2",
            "centres and spheres: 1 of 3 rows differ, from row 1",
            "subhalos: 1 of 3 rows differ, from row 0",
            "members: the CPU has 3 rows, and the GPU 2"
        ]
    );
}
