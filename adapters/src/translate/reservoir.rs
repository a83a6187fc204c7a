//! From a deck's words to the typed description of a reservoir.

use graytwin_abi::Solution;
use graytwin_abi::reservoir::EndPoint::{self, *};
use graytwin_abi::reservoir::HysteresisModel::{self, *};
use graytwin_abi::reservoir::Quantity::{self, *};

const NAMES: [(Quantity, &str); 18] = [
    (Pressure, "PRESSURE"),
    (WaterSaturation, "SWAT"),
    (Polymer, "POLYMER"),
    (GasSaturation, "SGAS"),
    (DissolvedGas, "RS"),
    (VaporizedOil, "RV"),
    (PoreVolume, "PORV"),
    (Porosity, "PORO"),
    (Depth, "DEPTH"),
    (PvtRegion, "PVTNUM"),
    (RockRegion, "ROCKNUM"),
    (DrainageRegion, "SATNUM"),
    (ImbibitionRegion, "IMBNUM"),
    (Transmissibility, "TRANS"),
    (ThresholdPressure, "THRESHOLD"),
    (FaceArea, "AREA"),
    (FirstResistance, "FIRST_RESISTANCE"),
    (FaceAxis, "AXIS"),
];
/// Those of imbibition have an `I` in front.
const END_POINTS: [(EndPoint, &str); 17] = [
    (ConnateWater, "SWL"),
    (CriticalWater, "SWCR"),
    (MostWater, "SWU"),
    (ConnateGas, "SGL"),
    (CriticalGas, "SGCR"),
    (MostGas, "SGU"),
    (CriticalOilBesideWater, "SOWCR"),
    (CriticalOilBesideGas, "SOGCR"),
    (WaterAtCriticalOil, "KRWR"),
    (OilAtCriticalWater, "KRORW"),
    (GasAtCriticalOil, "KRGR"),
    (OilAtCriticalGas, "KRORG"),
    (WaterPermeability, "KRW"),
    (OilPermeability, "KRO"),
    (GasPermeability, "KRG"),
    (WaterCapillaryPressure, "PCW"),
    (GasCapillaryPressure, "PCG"),
];
/// By item 2 of EHYSTR.
const MODELS: [HysteresisModel; 4] = [Carlson, CarlsonWetImbibition, Killough, KilloughWetImbibition];
/// A magnitude from here on stands for the default.
const DEFAULTED: f64 = 1e19;

/// Fills in what the adapter has left out.
pub fn translate(solution: &mut Solution) {
    let Some(run) = &mut solution.reservoir else { return };
    for (quantity, name) in NAMES {
        run.names.entry(quantity).or_insert(name.into());
    }
    let end_points = |prefix: &str| {
        let given = |&(point, name): &(EndPoint, &str)| {
            let values = solution.arrays.get(&format!("{prefix}{name}"))?;
            Some((point, values.iter().map(|&value| (value.abs() < DEFAULTED).then_some(value)).collect()))
        };
        END_POINTS.iter().filter_map(given).collect()
    };
    run.scaled_end_points.get_or_insert_with(|| ["", "I"].map(end_points));
    if let Some(hysteresis) = run.hysteresis.as_mut().filter(|hysteresis| hysteresis.kind.is_none()) {
        hysteresis.kind = hysteresis.model.and_then(|item| MODELS.get(usize::from(item)).copied());
    }
}

#[cfg(test)]
mod tests {
    use graytwin_abi::Reservoir;
    use graytwin_abi::reservoir::Hysteresis;

    use super::*;

    #[test]
    fn a_decks_words_fill_only_what_the_adapter_left_out() {
        let (mut solution, mut run, mut hysteresis) =
            (Solution::default(), Reservoir::default(), Hysteresis::default());
        hysteresis.model = Some(2);
        (run.hysteresis, run.names) = (Some(hysteresis), [(Pressure, "p".into())].into());
        (solution.reservoir, solution.arrays) = (Some(run), [("ISGCR".into(), vec![0.1, -1e20].into())].into());
        translate(&mut solution);
        let run = solution.reservoir.unwrap();
        assert_eq!((run.name(Pressure), run.name(PoreVolume)), ("p", "PORV"));
        assert_eq!(run.scaled_end_points, Some([[].into(), [(CriticalGas, vec![Some(0.1), None])].into()]));
        assert_eq!(run.hysteresis.unwrap().kind, Some(Killough));
    }
}
