//! A run that is stored as VTK.

use crate::small_run::{CONFIG, NO_SOURCE, project, table};
use crate::support::{Scratch, column};

fn array(name: &str, values: &str) -> String {
    format!(r#"<DataArray type="Float64" Name="{name}" format="ascii">{values}</DataArray>"#)
}

#[test]
fn a_series_of_rectilinear_grids_gives_the_gradient_of_the_table() {
    let table = table(&NO_SOURCE);
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let scratch = Scratch::new();
    scratch.write("twin.toml", CONFIG);
    let mut list = String::new();
    for (index, frame) in rows.chunk_by(|a, b| a[0] == b[0]).enumerate() {
        let cells = frame.len();
        let edges: Vec<String> = (0..=cells).map(|edge| (edge as f64 / cells as f64).to_string()).collect();
        let axes = array("x", &edges.join(" ")) + &array("y", "0") + &array("z", "0");
        let u = array("u", &frame.iter().map(|row| row[2]).collect::<Vec<_>>().join(" "));
        let grid = format!(
            r#"<VTKFile type="RectilinearGrid"><RectilinearGrid WholeExtent="0 {cells} 0 0 0 0">
            <Piece Extent="0 {cells} 0 0 0 0"><CellData>{u}</CellData><Coordinates>{axes}</Coordinates></Piece>
            </RectilinearGrid></VTKFile>"#
        );
        scratch.write(&format!("run/frames/{index}.vtr"), grid);
        list += &format!(r#"<DataSet timestep="{}" file="frames/{index}.vtr"/>"#, frame[0][0]);
    }
    scratch.write("run/u.pvd", format!(r#"<VTKFile type="Collection"><Collection>{list}</Collection></VTKFile>"#));

    let gradient = |scratch: &Scratch| column(&scratch.json(&["gradient", "twin.toml"]), "gradient");
    assert_eq!(gradient(&scratch), gradient(&project()));
}
