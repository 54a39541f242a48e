//! Times in columns.

use std::time::Duration;

/// A heading, and a time for each of some names.
pub type Column<'a> = (&'a str, &'a [(&'a str, Duration)]);

/// In milliseconds. It has a row for each name of the last column.
pub fn times(subject: &str, columns: &[Column<'_>]) -> String {
    let names = columns.last().map_or(&[][..], |(_, times)| times).iter().map(|&(name, _)| name);
    let corner = format!("{subject}, ms");
    let width = names.clone().map(str::len).fold(corner.len(), usize::max);
    let line = |name: &str, cell: &dyn Fn(&Column<'_>) -> String| {
        let padded = |column: &Column<'_>| format!("  {:>1$}", cell(column), column.0.len().max(12));
        format!("  {name:<width$}{}", columns.iter().map(padded).collect::<String>())
    };
    let mut lines = vec![line(&corner, &|column| column.0.to_owned())];
    lines.extend(names.map(|name| line(name, &|column| milliseconds(column, name))));
    lines.join("\n")
}

fn milliseconds((_, times): &Column<'_>, name: &str) -> String {
    let time = times.iter().find(|&&(other, _)| other == name);
    time.map_or("-".into(), |(_, time)| format!("{:.3}", time.as_secs_f64() * 1e3))
}

#[test]
fn columns_line_up_under_long_names_and_mark_what_did_not_run() {
    let micro = Duration::from_micros;
    let all = [("pack", micro(1500)), ("find_earlier_neighbours", micro(7))];
    let table = times("kernel", &[("a halo in a field", &[("pack", micro(250))]), ("all cases", &all)]);
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|row| row.split_whitespace().collect()).collect();
    assert_eq!(rows, [["pack", "0.250", "1.500"], ["find_earlier_neighbours", "-", "0.007"]]);
    assert!(table.lines().all(|row| Some(row.len()) == table.find('\n')), "{table}");
}
