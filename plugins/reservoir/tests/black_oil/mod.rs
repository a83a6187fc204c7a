//! Taylor tests of each part beyond oil, water and polymer, added to the made-up reservoir.

use graytwin_sdk::abi::reservoir::{
    Aquifer, Device, EndPoints, Fault, FloodedRock, Group, GroupLimit, GroupTarget, GuideFormula, GuidedGroup,
    Hysteresis, InflowDevice, LiftTable, Member, OilModel, Phase, PolymerLaws, PvtBranch, Rock, Segment,
};

use super::*;

fn reservoir(solution: &mut Solution) -> &mut Reservoir {
    solution.reservoir.as_mut().unwrap()
}

fn each_well(solution: &mut Solution, name: &str, change: impl Fn(&mut Well)) {
    reservoir(solution).wells.iter_mut().flatten().filter(|well| well.name == name).for_each(change);
}

fn fill(solution: &mut Solution, name: &str, length: usize, value: impl Fn(f64) -> f64) {
    solution.arrays.insert(name.into(), (0..length).map(|at| value(at as f64)).collect());
}

fn branch(node: f64, rows: &[[f64; 3]]) -> PvtBranch {
    let mut branch = PvtBranch::default();
    (branch.node, branch.rows) = (node, rows.to_vec());
    branch
}

/// Live oil and wet gas. The upper layer has free gas, and the injector turns to gas for one report step.
fn with_gas() -> Solution {
    let mut solution = run(UNEVEN, false);
    let field = |name: &str, upper: f64, lower: f64| {
        let frame = || (0..CELLS).map(|cell| if cell < 6 { upper } else { lower }).collect();
        Field::new(name, (0..=UNEVEN.len()).map(|_| frame()).collect())
    };
    solution.fields.extend([field("SGAS", 0.13, 0.0), field("RS", 100.0, 71.0), field("RV", 1e-4, 1e-4)]);
    let run = reservoir(&mut solution);
    run.phases = vec![Phase::Oil, Phase::Water, Phase::Gas];
    let (fluids, tables) = (&mut run.fluids[0], &mut run.saturation_tables[0]);
    fluids.pvt[0] = Pvt::Table(vec![[50.0, 0.92, 0.4], [400.0, 0.7, 0.8]]);
    fluids.live_oil = vec![
        branch(25.0, &[[50.0, 0.92, 0.4], [500.0, 0.96, 0.36]]),
        branch(200.0, &[[400.0, 0.7, 0.8], [500.0, 0.71, 0.78]]),
    ];
    (fluids.gas, fluids.gas_density) = (Some(Pvt::Table(vec![[50.0, 50.0, 3500.0], [400.0, 330.0, 11e3]])), 0.9);
    fluids.wet_gas = vec![
        branch(50.0, &[[0.0, 51.0, 3600.0], [2.5e-5, 50.0, 3500.0]]),
        branch(400.0, &[[0.0, 340.0, 12e3], [2e-4, 330.0, 11e3]]),
    ];
    (tables.gas, tables.oil_beside_gas) =
        (vec![[0.0, 0.0], [0.3, 0.1], [0.8, 0.9]], vec![[0.1, 0.0], [0.5, 0.25], [0.8, 1.0]]);
    tables.gas_capillary_pressure = vec![[0.0, 0.0], [0.8, 0.3]];
    let injector = &mut run.wells[1][0];
    (injector.injected, injector.water_limit, injector.gas_limit) = (Phase::Gas, None, Some(7000.0));
    solution
}

fn with_hysteresis(model: u8, oil: OilModel) -> Solution {
    let mut solution = with_gas();
    fill(&mut solution, "IMBNUM", CELLS, |_| 2.0);
    let (run, mut hysteresis) = (reservoir(&mut solution), Hysteresis::default());
    let mut imbibition = run.saturation_tables[0].clone();
    imbibition.oil = vec![[0.2, 1.0], [0.45, 0.3], [0.75, 0.0]];
    imbibition.gas = vec![[0.0, 0.0], [0.09, 0.0], [0.35, 0.1], [0.8, 0.9]];
    run.saturation_tables.push(imbibition);
    hysteresis.model = Some(model);
    (run.hysteresis, run.oil_model) = (Some(hysteresis), Some(oil));
    solution
}

fn with_rock_and_aquifers() -> Solution {
    let mut solution = run(UNEVEN, false);
    fill(&mut solution, "THRESHOLD", 17, |face| 0.3 * (face % 2.0));
    fill(&mut solution, "SWCR", CELLS, |cell| 0.22 + 0.003 * cell);
    fill(&mut solution, "KRWR", CELLS, |cell| 0.5 + 0.004 * cell);
    fill(&mut solution, "PCW", CELLS, |cell| 1.0 + 0.05 * cell);
    let (run, mut rock) = (reservoir(&mut solution), Rock::default());
    (rock.compaction, rock.is_irreversible) = (vec![[100.0, 0.98, 0.7], [300.0, 1.01, 1.1]], true);
    (run.rock, run.end_points) = (vec![rock], EndPoints::ThreePoint);
    for (cell, influence) in [(7, Vec::new()), (8, vec![[0.01, 0.1], [1.0, 0.8], [10.0, 1.7]])] {
        let mut aquifer = Aquifer::default();
        (aquifer.cells, aquifer.initial_pressure, aquifer.depth) = (vec![(cell, 1.0)], 203.0, 1010.0);
        (aquifer.time_constant, aquifer.capacity, aquifer.influence) = (13.0, 2.0, influence);
        aquifer.influx = vec![0.0, 1.0, 2.0, 3.0];
        run.aquifers.push(aquifer);
    }
    solution
}

fn with_tubing_and_voidage() -> Solution {
    let (mut solution, mut table) = (run(UNEVEN, false), LiftTable::default());
    (table.depth, table.flow, table.water_fraction) = (990.0, [1.0, 1.0, 0.0], [[0.0, 1.0, 0.0], [1.0, 1.0, 0.0]]);
    table.axes = [vec![0.0, 100.0], vec![10.0, 20.0], vec![0.0, 1.0], vec![0.0], vec![0.0]];
    table.pressures = vec![170.0, 190.0, 181.0, 200.0, 178.0, 199.0, 188.0, 210.0];
    reservoir(&mut solution).lift_tables = vec![table];
    each_well(&mut solution, "Q", |well| {
        (well.lift_table, well.thp_limit, well.bhp_limit) = (Some(0), Some(14.0), None)
    });
    each_well(&mut solution, "P", |well| (well.liquid_limit, well.voidage_limit) = (None, Some(31.0)));
    each_well(&mut solution, "I", |well| well.efficiency = Some(0.9));
    add_segments(&mut solution, "I", None);
    solution
}

/// A narrow pipe with a segment for each connection, which lies behind a device if there is one.
fn add_segments(solution: &mut Solution, name: &str, device: Option<Device>) {
    let sizes = &mut reservoir(solution).units.sizes;
    (sizes.length, sizes.time, sizes.pressure, sizes.density, sizes.reservoir_volume) = (1.0, 86400.0, 1e5, 1.0, 1.0);
    each_well(solution, name, |well| {
        let (mut pipe, mut outlet) = (Segment::default(), 0);
        (pipe.depth, pipe.length, pipe.has_acceleration) = (well.reference_depth, 30.0, true);
        (pipe.diameter, pipe.roughness, pipe.area) = (0.02, 1e-5, 3e-4);
        well.segments = vec![pipe.clone()];
        for open in &mut well.completions {
            (pipe.outlet, pipe.depth, pipe.device, outlet) = (outlet, open.depth - 1.0, None, well.segments.len());
            well.segments.push(pipe.clone());
            (pipe.outlet, pipe.device) = (outlet, device.clone());
            well.segments.extend(device.is_some().then(|| pipe.clone()));
            open.segment = well.segments.len() - 1;
        }
    });
}

/// `limit` is the least pressure of the producer with autonomous devices.
fn with_devices(mut solution: Solution, limit: f64) -> Solution {
    each_well(&mut solution, "Q", |well| well.bhp_limit = Some(limit));
    let mut device = InflowDevice::default();
    (device.strength, device.scaling, device.density, device.viscosity) = (2e-3, 1.0, 1000.0, 0.5);
    (device.emulsion, device.share_exponents) = ([0.5, 0.05, 5.0], [[1.0, 1.2, 0.9]; 2]);
    add_segments(&mut solution, "P", Some(Device::Spiral(device.clone())));
    (device.strength, device.rate_exponent, device.viscosity_exponent) = (2e-6, 2.2, 0.5);
    add_segments(&mut solution, "Q", Some(Device::Autonomous(device)));
    add_segments(&mut solution, "I", Some(Device::Valve(4e-5)));
    solution
}

/// One group of all wells, with these limits.
fn add_group(solution: &mut Solution, limits: &[(GroupTarget, f64)], change: impl Fn(&mut Group)) {
    let run = reservoir(solution);
    for wells in &run.wells {
        let mut group = Group::default();
        group.name = "G".into();
        for well in 0..wells.len() {
            let mut member = Member::default();
            (member.well, member.efficiency, member.responds) = (well, 1.0, true);
            group.members.push(member);
        }
        for &(target, value) in limits {
            let mut limit = GroupLimit::default();
            (limit.target, limit.value) = (target, value);
            group.limits.push(limit);
        }
        change(&mut group);
        run.groups.push(vec![group]);
    }
}

/// The producers share by a damped formula: one with tubing, and the other in a group that takes its share as a whole.
fn with_guide_rates() -> Solution {
    let (mut solution, mut formula) = (with_tubing_and_voidage(), GuideFormula::default());
    each_well(&mut solution, "Q", |well| (well.thp_limit, well.bhp_limit) = (Some(11.0), Some(120.0)));
    (formula.coefficients, formula.damping, formula.may_rise) = ([1.1, 0.5, 1.0, 1.0, 0.0, 0.0], 0.6, true);
    formula.target = GroupTarget::Production(Phase::Oil);
    reservoir(&mut solution).guide_formulas = vec![Some(formula); UNEVEN.len()];
    add_group(&mut solution, &[(GroupTarget::Liquid, 26.0)], |group| {
        (group.guided, group.members[1].guided_by) = (vec![GuidedGroup::default()], vec![0]);
    });
    solution
}

/// The group would sell more gas than it may, so its production follows the target of its sales.
fn with_sales() -> Solution {
    let mut solution = with_gas();
    each_well(&mut solution, "Q", |well| well.bhp_limit = Some(150.0));
    let limits = [(GroupTarget::Production(Phase::Gas), 1e6), (GroupTarget::Sales, 1200.0)];
    add_group(&mut solution, &limits, |group| (group.consumption, group.sales_range) = (100.0, Some([0.0, 1500.0])));
    solution
}

/// The producers share a limit on liquid, and the injector replaces most of what they take.
fn with_groups() -> Solution {
    let mut solution = run(UNEVEN, false);
    each_well(&mut solution, "Q", |well| well.bhp_limit = Some(150.0));
    add_group(&mut solution, &[(GroupTarget::Liquid, 26.0), (GroupTarget::Replacement(Phase::Water), 0.9)], |_| {});
    solution
}

fn with_shear() -> Solution {
    let (mut solution, mut laws) = (run(UNEVEN, true), PolymerLaws::default());
    fill(&mut solution, "AREA", 17, |_| 200.0);
    each_well(&mut solution, "I", |well| well.completions.iter_mut().for_each(|open| open.area = 30.0));
    (laws.viscosity, laws.adsorption) = (vec![[0.0, 1.0], [2.0, 5.0]], vec![[0.0, 0.0], [2.0, 0.05]]);
    (laws.is_irreversible, laws.resistance, laws.mixing, laws.greatest_concentration) = (true, 8.0, 0.8, 2.0);
    (laws.shear, laws.shear_concentration) = (vec![[1e-4, 1.0], [1e3, 0.5]], 1.0);
    reservoir(&mut solution).polymer = Some(laws);
    solution
}

/// The rock yields to water under an overburden. A fault tightens. A producer has segments, and another is shut for one ministep.
fn with_flooded_rock_and_downtime() -> Solution {
    let (mut solution, mut rock) = (run(UNEVEN, false), Rock::default());
    let table = |(gain, low, high)| {
        let mut table = FloodedRock::default();
        (table.gain, table.rows) = (gain, vec![[50.0, low], [250.0, high]]);
        table
    };
    rock.flooded = [[(0.0, 0.98, 1.01), (0.5, 0.95, 1.0)], [(0.0, 0.8, 1.1), (0.5, 0.6, 0.9)]]
        .map(|both| both.map(table).to_vec());
    rock.overburden = vec![[1000.0, 40.0], [1020.0, 44.0]];
    reservoir(&mut solution).rock = vec![rock];
    add_segments(&mut solution, "P", None);
    let mut fault = Fault::default();
    (fault.faces, fault.factors) = (vec![2, 3], vec![1.0, 0.3, 0.1]);
    reservoir(&mut solution).faults = vec![fault];
    reservoir(&mut solution).wells[2][2].downtime = Some(vec![[7.0, 8.5]]);
    solution
}

#[test]
fn a_well_gives_nothing_while_the_summary_has_it_shut() {
    let by_pressure = |downtime: &[[f64; 2]]| {
        let mut solution = run(UNEVEN, false);
        reservoir(&mut solution).wells[2][2].downtime = Some(downtime.to_vec());
        let twin = open(&solution, json!({}), json!({"bhps": true}), json!({"kind": "oil-produced"})).unwrap();
        let at = twin.description().controls.iter().position(|control| control.name == "Q/bhp/2").unwrap();
        let closings = twin.description().assumptions.iter().filter(|it| it.what.contains("Q closed or opened"));
        (twin.adjoint(&model(&*twin), &Query::default()).unwrap().controls[at], closings.count())
    };
    let [always, briefly] = [&[][..], &[[7.0, 10.5]]].map(by_pressure);
    assert!(always.0 < 1.5 * briefly.0 && briefly.0 < 0.0, "{always:?} {briefly:?}");
    assert_eq!((always.1, briefly.1), (0, 1));
}

#[test]
fn derivatives_hold_for_each_part() {
    let mut slow_to_dissolve = with_gas();
    reservoir(&mut slow_to_dissolve).dissolution_rates = vec![vec![0.05]; UNEVEN.len()];
    let mut observed = with_gas();
    each_well(&mut observed, "P", |well| (well.liquid_limit, well.observed_voidage) = (None, Some([20.0, 5.0, 900.0])));
    let cases = [
        ("observed rates", observed, "P/1"),
        ("live oil and wet gas", with_gas(), "I/1"),
        ("DRSDT", slow_to_dissolve, "I/1"),
        ("Carlson and Stone I", with_hysteresis(0, OilModel::Stone1), "I/1"),
        ("Killough and Stone II", with_hysteresis(2, OilModel::Stone2), "I/1"),
        ("rock and aquifers", with_rock_and_aquifers(), "P/1"),
        ("tubing and voidage", with_tubing_and_voidage(), "Q/thp/1"),
        ("groups", with_groups(), "G/water/1"),
        ("guide rates", with_guide_rates(), "Q/thp/1"),
        ("sales", with_sales(), "G/gas/0"),
        ("devices", with_devices(with_gas(), 110.0), "Q/bhp/1"),
        ("devices in a dead well", with_devices(run(UNEVEN, false), 300.0), "I/1"),
        ("flooded rock and downtime", with_flooded_rock_and_downtime(), "Q/bhp/2"),
        ("shear", with_shear(), "I/1"),
    ];
    for (name, solution, active) in cases {
        let npv = json!({"kind": "npv", "oil_price": 50, "gas_price": 0.2, "water_cost": 5, "gas_injection_cost": 0.1});
        let twin = open(&solution, json!({}), json!({"bhps": true}), npv).unwrap();
        let at = twin.description().controls.iter().position(|control| control.name == active).unwrap();
        assert!(twin.adjoint(&model(&*twin), &Query::default()).expect(name).controls[at].abs() > 1e-3, "{name}");
        let checks = verify::check(&*twin, &model(&*twin)).expect(name);
        let failed: Vec<_> = checks.iter().filter(|check| !check.passed).collect();
        assert!(checks.len() > 15 && failed.is_empty(), "{name}: {failed:#?}");
    }
}

#[test]
fn gas_with_polymer_keeps_the_direct_solver_and_its_threshold() {
    let (mut solution, mut polymer) = (with_gas(), with_shear());
    solution.fields.extend(polymer.field("POLYMER").cloned());
    solution.arrays.append(&mut polymer.arrays);
    let laws = reservoir(&mut polymer).polymer.take().unwrap();
    (reservoir(&mut solution).polymer, reservoir(&mut solution).has_deck) = (Some(laws), true);
    let [direct, iterative] = ["direct", "iterative"].map(|solver| {
        let twin = open(&solution, json!({"linear_solver": solver}), json!({}), json!({})).unwrap();
        (twin.description().facts.noise_floor, twin.description().notes.concat().contains("solved directly"))
    });
    assert_eq!([direct, iterative], [(3e-3, false), (3e-3, true)]);
}
