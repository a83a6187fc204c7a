//! What is read agrees with the decks.

use graytwin_abi::reservoir::{Constraint, EndPoints, features};
use graytwin_abi::{Pvt, WellControl};

use super::*;

fn numbers(pvt: &Pvt) -> Vec<f64> {
    match *pvt {
        Pvt::Compressible { pressure, volume_factor, compressibility, viscosity, viscosibility } => {
            vec![pressure / 1e3, volume_factor, compressibility * 1e6, viscosity, viscosibility * 1e6]
        }
        Pvt::Table(ref rows) => rows.iter().flat_map(|row| [row[0] / 1e3, 1.0 / row[1], row[1] / row[2]]).collect(),
        _ => panic!("unknown PVT"),
    }
}

#[test]
fn block_and_field_are_read_as_their_decks_have_them() {
    let block = load(case("block/output"));
    assert_eq!((block.mesh.cells(), faces(&block).len()), (720, 15 * 15 * 3 + 16 * 14 * 3 + 16 * 15 * 2));
    assert_eq!(reservoir(&block).ministeps, vec![[2.0]; 25]);
    assert_eq!((reservoir(&block).units.gravity, &*block.fields[0].unit), (1.0 / 144.0, "lb/STB"));
    let injector = &reservoir(&block).wells[24][0];
    assert_close(&[injector.concentration.unwrap(), block.field("POLYMER").unwrap().range().1], &[0.4, 0.4], 1e-6);
    assert_close(&[injector.completions.iter().map(|open| open.rates[1]).sum()], &[-178_107.6], 1e-7);
    assert!(injector.completions.iter().all(|open| open.pressure.unwrap() >= injector.bhp - 1e-3));

    let field = load(case("field/output"));
    let steps = &reservoir(&field).ministeps;
    assert_eq!((field.mesh.cells(), field.arrays["PORV"].len(), steps.concat().len()), (1556, 1556, 31));
    for (interval, lengths) in steps.iter().enumerate() {
        assert_close(&[lengths.iter().sum()], &[field.times[interval + 1] - field.times[interval]], 1e-15);
        let slug = if (3..=8).contains(&interval) { 1.5 } else { 0.0 };
        assert_close(&[reservoir(&field).wells[interval][1].concentration.unwrap()], &[slug], 1e-6);
    }
    assert!(block.obstacles.is_empty() && field.obstacles.is_empty() && field.notes.is_empty());
}

#[test]
fn tables_of_both_families_come_by_region_in_deck_units() {
    let solution = load(fixture("eclipse/WELLS"));
    let (fluids, tables) = (&reservoir(&solution).fluids, &reservoir(&solution).saturation_tables);
    assert_close(&numbers(&fluids[0].pvt[0]), &[1.0, 1.2, 2.0, 3.0, 1.15, 2.1, 9.0, 1.1, 2.3], 1e-12);
    assert_close(&numbers(&fluids[1].pvt[0]), &[1.0, 1.3, 3.0, 9.0, 1.2, 3.5], 1e-12);
    assert_close(&numbers(&fluids[0].pvt[1]), &[3.0, 1.01, 3.0, 0.5, 1.0], 1e-12);
    assert_close(&numbers(&fluids[1].pvt[1]), &[3.1, 1.02, 4.0, 0.6, 0.0], 1e-12);
    assert_close(&fluids[1].densities, &[51.0, 64.0], 1e-12);
    assert_close(tables[0].capillary_pressure.as_flattened(), &[0.2, 6.0, 0.5, 2.0, 1.0, 0.0], 1e-12);
    assert_close(tables[1].oil.as_flattened(), &[0.1, 0.9, 0.4, 0.4, 0.8, 0.0, 1.0, 0.0], 1e-12);
    assert_close(tables[1].water.as_flattened(), &[0.1, 0.0, 0.4, 0.1, 0.8, 0.6, 1.0, 1.0], 1e-12);
    assert_eq!(*solution.arrays["SATNUM"], [[1.0; 6], [2.0; 6]].concat());

    let solution = load(fixture("eclipse/LAB"));
    let lab = reservoir(&solution);
    assert_close(&numbers(&lab.fluids[0].pvt[0]), &[3.0, 1.1, 10.0, 2.0, 1.0], 1e-12);
    assert_close(&numbers(&lab.fluids[1].pvt[0]), &[3.2, 1.2, 20.0, 3.0, 0.0], 1e-12);
    assert_close(lab.saturation_tables[0].oil.as_flattened(), &[0.2, 1.0, 0.5, 0.3, 1.0, 0.0], 1e-12);
    assert_close(lab.saturation_tables[1].capillary_pressure.as_flattened(), &[0.1, 4.0, 1.0, 0.5], 1e-12);
    assert_close(&[lab.units.gravity], &[9.678_41e-4], 1e-6);
    assert_eq!((&*solution.time_unit, &solution.times[..], lab.units.year), ("hours", &[0.0, 3.0][..], 8766.0));
    let in_hours = Folder::flow("LAB").edit("LAB.UNRST", |arrays| {
        arrays.iter_mut().rfind(|array| array.name == "DOUBHEAD").unwrap().set(0, 3.0);
    });
    assert_eq!(in_hours.read("{}"), solution);
}

#[test]
fn faults_and_pinch_outs_make_faces_once() {
    let solution = load(fixture("eclipse/WELLS"));
    let pinched = (0..6).map(|cell| [cell, cell + 6]);
    assert_eq!(faces(&solution)[14..], pinched.chain([[2, 7], [5, 10]]).collect::<Vec<_>>());
    assert_close(&solution.arrays["TRANS"][19..], &[11.274, 2.252, 2.252], 1e-4);

    let listed_too = Folder::flow("WELLS")
        .change("WELLS.EGRID", "NNC1", |array| array.set(0, 2.0))
        .change("WELLS.INIT", "TRANX", |array| array.set(0, 0.0))
        .read("{}");
    assert_eq!(faces(&listed_too).iter().filter(|face| **face == [1, 7]).count(), 1);
    assert!(!faces(&listed_too).contains(&[0, 1]));
    assert_says(&Folder::flow("WELLS").without("WELLS.EGRID").read("{}").obstacles, &["non-neighbour", "GRIDFILE"]);
}

#[test]
fn wells_open_shut_and_change_control() {
    use WellControl::{Bhp, LiquidRate, OilRate, Shut, WaterRate};
    let solution = load(fixture("eclipse/WELLS"));
    let wells = &reservoir(&solution).wells;
    let controls: Vec<Vec<_>> = wells.iter().map(|wells| wells.iter().map(|well| well.control).collect()).collect();
    let (by_rate, replayed) = (vec![WaterRate, OilRate, LiquidRate], vec![Bhp, LiquidRate, Shut]);
    assert_eq!(controls, [vec![WaterRate, OilRate], by_rate.clone(), by_rate, replayed.clone(), replayed]);
    let limits = |step: usize, at: usize| {
        let well = &wells[step][at];
        [well.oil_limit, well.water_limit, well.liquid_limit]
    };
    assert_eq!(limits(0, 1), [Some(90.0), Some(50.0), Some(120.0)]);
    assert_eq!((limits(3, 0), wells[3][0].bhp_limit), ([None; 3], Some(3000.0)));
    // WCONINJH and WCONHIST.
    assert_eq!(limits(2, 0), [None, Some(80.0), None]);
    assert_eq!((limits(2, 1), limits(2, 2)), ([Some(70.0), None, None], [None, None, Some(18.0)]));
    assert_eq!([3, 4].map(|step| wells[step][1].constraint), [Some(Constraint::Voidage), Some(Constraint::Group)]);
    assert_close(&[reservoir(&solution).groups[4][0].limits[0].value], &[40.0], 1e-7);
    let cells = |step: usize| wells[step][1].completions.iter().map(|open| open.cell).collect::<Vec<_>>();
    assert_eq!((cells(0), cells(1)), (vec![5, 11], vec![11]));
    assert!(wells[0][0].allows_crossflow && !wells[0][1].allows_crossflow && wells[0][0].concentration.is_none());
    assert!(wells[3][2].is_stopped && reservoir(&solution).features == [features::CONSTRAINTS]);
    assert!(solution.obstacles.is_empty());

    let by_tubing_head = Folder::flow("LAB").change("LAB.UNRST", "IWEL", |array| array.set(7, 6.0)).read("{}");
    let injector = &reservoir(&by_tubing_head).wells[0][0];
    assert_eq!((injector.control, injector.constraint, injector.lift_table), (Bhp, Some(Constraint::Thp), None));
    assert_says(&by_tubing_head.notes, &["INJ", "THP"]);
}

#[test]
fn ministeps_come_from_timestep_or_time_or_the_reports() {
    let field = || Folder::new().with_copies(&case("field/output"), "FIELD");
    let expected = reservoir(&field().read("{}")).ministeps.concat();
    let by_time = field().change("FIELD.SMSPEC", "KEYWORDS", |array| array.rename(b"TIMESTEP", b"TCPU    "));
    assert_close(&reservoir(&by_time.read("{}")).ministeps.concat(), &expected, 3e-6);

    let reports_only = field().edit("FIELD.UNSMRY", |arrays| {
        let is_last = |at: usize| arrays.get(at + 1).is_none_or(|next| next.name == "SEQHDR");
        *arrays = (0..arrays.len()).filter(|&at| is_last(at)).map(|at| arrays[at].clone()).collect();
    });
    for (folder, cure) in [(reports_only, "RPTONLY"), (field().without("FIELD.UNSMRY"), "TIMESTEP")] {
        let solution = folder.read("{}");
        assert_eq!(reservoir(&solution).ministeps.concat().len(), 16);
        assert_says(&solution.notes, &[cure]);
    }
}

#[test]
fn the_unit_of_polymer_follows_the_writer_and_the_injected_concentration() {
    let peak = |solution: &Solution| solution.field("POLYMER").unwrap().range().1;
    let flow = Folder::tiny("unified").read("{}");
    assert!((0.3..0.401).contains(&peak(&flow)));

    let unconfirmed = Folder::tiny("unified").without("TINY.UNSMRY").read("{}");
    assert_eq!(peak(&unconfirmed), peak(&flow));
    assert_says(&unconfirmed.notes, &["kg/m3", "does not confirm"]);

    let stamped = || Folder::tiny("unified").change("TINY.INIT", "INTEHEAD", |array| array.set(0, -9e8));
    assert_says(&stamped().read("{}").notes, &["POLYMER", "far exceeds"]);
    let in_deck_units = |folder: Folder| {
        folder.edit("TINY.UNRST", |arrays| {
            for array in arrays.iter_mut().filter(|array| array.name == "POLYMER").skip(1) {
                (0..50).for_each(|cell| array.set(cell, 0.4));
            }
        })
    };
    let eclipse = in_deck_units(stamped()).read("{}");
    assert!(peak(&eclipse) == f64::from(0.4_f32) && eclipse.notes.is_empty());
    let mended_flow = in_deck_units(Folder::tiny("unified")).read("{}");
    assert_eq!(peak(&mended_flow), peak(&eclipse));
    assert_says(&mended_flow.notes, &["POLYMER", "lb/STB"]);
}

#[test]
fn what_goes_beyond_a_waterflood_is_read_and_listed() {
    let solution = load(fixture("eclipse/OBSTACLES"));
    let (run, wells) = (reservoir(&solution), &reservoir(&solution).wells[0]);
    assert!(solution.obstacles.is_empty() && solution.assumptions.is_empty(), "{solution:?}");
    for feature in
        [features::END_POINTS, features::HYSTERESIS, features::AQUIFERS, features::SEGMENTS, features::EFFICIENCY]
    {
        assert_says(&run.features, &[feature]);
    }
    assert_eq!((run.end_points, run.hysteresis.as_ref().unwrap().model), (EndPoints::TwoPoint, Some(0)));
    assert_close(&[wells[0].efficiency.unwrap(), wells[1].efficiency.unwrap()], &[0.9, 0.72], 1e-7);
    assert_close(&[run.aquifers[0].capacity, run.aquifers[0].time_constant], &[10.0, 2.0], 1e-6);
    assert_eq!((run.aquifers[0].cells.len(), wells[0].is_segmented), (2, true));
}

#[test]
fn segments_are_read_and_those_that_cannot_be_are_named() {
    let solution = load(fixture("eclipse/OBSTACLES"));
    let (well, sizes) = (&reservoir(&solution).wells[0][0], reservoir(&load(case("block/output"))).units.sizes);
    let [top, pipe] = &well.segments[..] else { panic!("{well:?}") };
    assert_close(&[top.depth, pipe.depth, pipe.length, pipe.diameter], &[5000.0, 5040.0, 40.0, 0.2], 1e-9);
    assert!(pipe.device.is_none() && !pipe.has_acceleration);
    assert_close(&[sizes.pressure, sizes.density, sizes.reservoir_volume], &[6894.757, 16.018_46, 0.158_987_3], 1e-6);

    let with_item = |item: usize, value: f64| {
        let segments = |arrays: &mut Vec<_>| {
            arrays
                .iter_mut()
                .filter(|array: &&mut Array| array.name == "ISEG")
                .for_each(|array| array.set(22 + item, value))
        };
        let solution = Folder::flow("OBSTACLES").edit("OBSTACLES.UNRST", segments).read("{}");
        solution.assumptions.iter().map(|one| one.what.clone()).collect::<Vec<_>>()
    };
    assert_says(&with_item(11, -4.0), &["INJ", "unknown kind"]);
    assert_says(&with_item(1, 1e6), &["INJ", "do not describe"]);
}

#[test]
fn ministeps_that_are_left_out_are_counted() {
    let solution = load(case("small/rptonly/output"));
    let run = reservoir(&solution);
    assert_eq!(run.ministeps.iter().map(Vec::len).collect::<Vec<_>>(), [5, 2, 1, 1, 1, 1, 1, 1]);
    assert_eq!((&run.guessed_ministeps[..], run.guessed_ministep_counts), (&[0, 1][..], false));
    assert_close(&[run.ministeps[0][0], run.ministeps[0].iter().sum()], &[1.0, 20.0], 1e-9);
}

#[test]
fn what_no_twin_can_model_is_named_with_a_keyword() {
    let tiny = || Folder::tiny("unified");
    let without_step = |number| tiny().edit("TINY.UNRST", |arrays| drop(arrays.drain(step(arrays, number))));
    let cases = [
        (tiny().change("TINY.INIT", "INTEHEAD", |array| array.set(14, 7.0)), ["lacks SGAS", "RPTRST"]),
        (tiny().change("TINY.INIT", "LOGIHEAD", |array| array.set(14, -1.0)), ["dual", "DUALPORO"]),
        (tiny().change("TINY.UNRST", "ICON", |array| array.set(6, 2.0)), ["INJ1", "COMPDAT"]),
        (tiny().remove("TINY.UNRST", "SWAT"), ["lacks SWAT", "RPTRST"]),
        (tiny().remove("TINY.UNRST", "POLYMER"), ["lacks POLYMER", "RPTRST"]),
        (tiny().remove("TINY.UNRST", "XCON"), ["XCON", "NORST"]),
        (tiny().remove("TINY.INIT", "TRANY"), ["TRANY", "INIT"]),
        (tiny().without("TINY.INIT"), ["no INIT", "GRID"]),
        (tiny().without("TINY.UNRST"), ["no restart file", "RPTRST"]),
    ];
    for (folder, parts) in cases {
        let solution = folder.read("{}");
        assert_says(&solution.obstacles, &parts);
        assert_eq!((solution.obstacles.len(), solution.mesh.cells()), (1, 50));
    }

    let (late, sparse) = (without_step(0).read("{}"), without_step(2).read("{}"));
    assert!(late.obstacles.is_empty() && late.assumptions[0].what.contains("starts at report step 1"));
    assert_eq!(reservoir(&sparse).report_steps, [vec![1], vec![1, 1], vec![1]]);
    assert_says(&sparse.notes, &["step 2", "BASIC=2"]);

    let continued = without_step(0).change("TINY.SMSPEC", "RESTART", |array| array.bytes[..4].copy_from_slice(b"BASE"));
    let continued = continued.read("{}");
    assert_eq!((reservoir(&continued).first_step, continued.obstacles.len()), (1, 0));
    assert_eq!(reservoir(&continued).ministeps, [[2.0]; 3]);
}
