use graytwin_abi::{Field, Mesh, Reservoir, Solution};

use crate::Folder;
use crate::eclipse::{case, fixture, load};

#[test]
fn a_written_solution_reads_back_the_same() {
    let even: Vec<f64> = (0..=200).map(|i| f64::from(i) / 200.0).collect();
    let meshes = [vec![even], vec![vec![0.0, 0.1, 0.35, 1.0]], vec![vec![0.0, 1.0, 2.0], vec![-1.0, 0.3]]];
    for (edges, times) in meshes.into_iter().zip([vec![0.0, 0.1, 0.2, 0.1 + 0.2], vec![0.0, 1.0, 2.0, 4.0], vec![7.0]])
    {
        let mut solution = Solution::new("table (long form)", Mesh::Grid { edges }, times);
        let frame = |time: &f64| (0..solution.mesh.cells()).map(|cell| (time + cell as f64 + 0.1).sin()).collect();
        let frames: Vec<Vec<f64>> = solution.times.iter().map(frame).collect();
        solution.fields = vec![Field::new("u", frames.clone()), Field::new("=a,b", frames)];
        (solution.time_unit, solution.length_unit, solution.fields[0].unit) = ("s".into(), "m".into(), "m/s".into());
        let folder = Folder::new().with("gradient.csv", "name,value,gradient\na,0,1\n");
        let written = graytwin_adapters::write(&solution, folder.0.path()).unwrap();
        assert!(std::fs::read_to_string(&written[0]).unwrap().contains("\"'=a,b\""));
        assert_eq!(folder.read("{}"), solution);
    }
}

#[test]
fn a_reservoir_reads_back_exactly_and_its_wells_make_a_table() {
    let mut solution = load(case("field/output"));
    solution.reservoir.as_mut().unwrap().wells[0][0].name = "=INJ".into();
    let folder = Folder::new();
    let written = graytwin_adapters::write(&solution, folder.0.path()).unwrap();
    assert_eq!(folder.read("{}"), solution);
    let table = std::fs::read_to_string(&written[1]).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), rows[0][5], rows[1][1]), (1 + 16 * 5, "water_injection [sm3/day]", "'=INJ"));
    assert!((rows[1][5].parse::<f64>().unwrap() - 260.0).abs() < 1e-4);
    assert!(folder.read(r#"{"names": {"s": "swat"}}"#).field("s").is_some());

    let mut line = Solution::new("table (long form)", Mesh::Grid { edges: vec![vec![0.0, 1.0, 2.0]] }, vec![0.0]);
    line.fields = vec![Field::new("u", vec![vec![0.1, 0.2]])];
    let folder = Folder::new();
    graytwin_adapters::write(&line, folder.0.path()).unwrap();
    assert_eq!(folder.read("{}"), line);
}

/// All that the first release stored of a reservoir.
fn in_version_1(run: &Reservoir) -> String {
    let Reservoir { units, fluids, saturation_tables, first_step, ministeps, .. } = run;
    let units = (&units.pressure, &units.surface_volume, &units.concentration, units.gravity, units.year);
    let mut text = format!("{units:?} {fluids:?} {saturation_tables:?} {first_step} {ministeps:?}");
    for (interval, wells) in run.wells.iter().enumerate() {
        for well in wells {
            let limits = [well.oil_limit, well.water_limit, well.liquid_limit, well.bhp_limit, well.concentration];
            let state = (well.is_injector, well.control, well.reference_depth, well.allows_crossflow, well.bhp);
            let open = well.completions.iter().map(|at| (at.cell, at.factor, at.depth, at.rates, at.pressure));
            text += &format!("\n{interval} {} {limits:?} {state:?} {:?}", well.name, open.collect::<Vec<_>>());
        }
    }
    text
}

#[test]
fn version_1_is_read_and_later_versions_and_damage_are_refused() {
    let (stored, run) = (load(fixture("version-1.graytwin")), load(fixture("eclipse/LAB")));
    assert!((&stored.mesh, &stored.fields) == (&run.mesh, &run.fields));
    // The reader of the run has since learned to take more from it.
    let arrays = ["DEPTH", "PORO", "PORV", "PVTNUM", "SATNUM", "TRANS"];
    assert!(stored.arrays.keys().eq(arrays) && arrays.iter().all(|&name| stored.arrays[name] == run.arrays[name]));
    assert_eq!(in_version_1(&stored.reservoir.unwrap()), in_version_1(&run.reservoir.unwrap()));

    Folder::new().with("a.graytwin", "graytwin solution 2\n").refuses("{}", &["version 2", "newer"]);
    let bytes = std::fs::read(fixture("version-1.graytwin")).unwrap();
    let mut folder = Folder::new();
    for length in 0..bytes.len() {
        folder = folder.with("a.graytwin", &bytes[..length]);
        folder.refuses("{}", &["a.graytwin", "cut off"]);
    }
    let nested = [&b"graytwin solution 1\n\x81\xa1x"[..], &[0x91; 100_000]].concat();
    folder.with("a.graytwin", nested).refuses("{}", &["damaged"]);
}

#[test]
fn a_stored_mesh_that_does_not_hold_together_is_refused() {
    let bend = load(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases/bend/formats/ascii"));
    let stored = |solution: &Solution| {
        let bytes = [&b"graytwin solution 1\n"[..], &rmp_serde::to_vec_named(solution).unwrap()].concat();
        Folder::new().with("a.graytwin", bytes)
    };
    assert_eq!(stored(&bend).read("{}"), bend);
    let changes: [fn(&mut graytwin_abi::Polygons); 5] = [
        |mesh| mesh.faces[0][1] = mesh.points.len(),
        |mesh| mesh.neighbour[0] = mesh.cells,
        |mesh| mesh.owner.clear(),
        |mesh| mesh.patches[0].faces.end += 1,
        |mesh| mesh.cells = 1 << 40,
    ];
    for change in changes {
        let mut damaged = bend.clone();
        let Mesh::Polygons(mesh) = &mut damaged.mesh else { panic!("no polygons") };
        change(mesh);
        stored(&damaged).refuses("{}", &["a.graytwin", "the faces do not fit"]);
    }
}
