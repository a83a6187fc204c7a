//! The discretization that the config and the run's hints name. What neither names is the usual.

use graytwin_finite_volume::operators::{Convection, Correction, Gradient, Transport};
use graytwin_sdk::abi::{self, EquationHint, FieldRole, GradientHint, Hints};

use super::discretization::{Discretization, TURBULENCE};
use crate::run::Run;
use crate::settings::SchemeChoice;
use crate::turbulence::Model;

fn gradient(hint: Option<GradientHint>) -> Gradient {
    let GradientHint { least_squares, limit, .. } = hint.unwrap_or_default();
    Gradient::new(least_squares, limit)
}

pub fn hinted_transport(hints: &Hints, field: FieldRole, usual: Convection) -> Transport {
    transport_of(&hints.equation(field).cloned().unwrap_or_default(), usual)
}

pub fn transport_of(hint: &EquationHint, usual: Convection) -> Transport {
    let convection = match hint.convection {
        Some(abi::Convection::Upwind) => Convection::Upwind,
        Some(abi::Convection::Central) => Convection::Central,
        Some(abi::Convection::LinearUpwind) => Convection::LinearUpwind,
        Some(abi::Convection::LinearUpwindVector) => Convection::LinearUpwindVector,
        Some(abi::Convection::CentralUpwindBlend) => Convection::Blended,
        Some(abi::Convection::LimitedLinear) => Convection::LimitedLinear(hint.limiter.unwrap_or(1.0)),
        Some(abi::Convection::LimitedLinearVector) => Convection::LimitedLinearVector(hint.limiter.unwrap_or(1.0)),
        _ => usual,
    };
    Transport {
        convection,
        own: gradient(hint.gradient),
        reconstruction: gradient(hint.upwind_gradient.or(hint.gradient)),
    }
}

pub fn of(run: &Run<'_>) -> Discretization {
    let (hints, is_gas) = (&run.hints, run.fluid.is_gas());
    let of_pressure = hints.equation(FieldRole::Pressure);
    let mut scheme = Discretization {
        relaxed: run.twin.velocity_relaxation.is_some() || hints.is_relaxed != Some(false),
        viscous_work: is_gas && run.twin.viscous_work == Some(true),
        internal_energy: is_gas && hints.energy == Some(FieldRole::InternalEnergy),
        pressure_gradient: gradient(of_pressure.and_then(|hint| hint.gradient)),
        transonic: of_pressure
            .filter(|hint| is_gas && hint.convection.is_some())
            .map(|hint| transport_of(hint, Convection::Upwind).convection),
        ..Discretization::default().with_model(run.named_model)
    };
    for (of, field) in scheme.fields(is_gas, run.model.fields()) {
        let usual = match of {
            TURBULENCE.. => Convection::Upwind,
            _ if is_gas && run.model == Model::Laminar => Convection::Central,
            _ => Convection::LinearUpwind,
        };
        let mut transport = hinted_transport(hints, field, usual);
        transport.convection = match run.twin.scheme.filter(|_| of < TURBULENCE) {
            Some(SchemeChoice::Central) => Convection::Central,
            Some(SchemeChoice::Upwind) => Convection::Upwind,
            Some(SchemeChoice::LinearUpwind) => Convection::LinearUpwind,
            _ => transport.convection,
        };
        scheme = scheme.with(of, transport);
    }
    match (run.twin.correction, hints.correction) {
        (Some(given), _) => scheme.with_correction(given, None),
        (_, Some(abi::Correction::Uncorrected)) => scheme.with_correction(Correction::Uncorrected, None),
        (_, Some(abi::Correction::Orthogonal)) => scheme.with_correction(Correction::Orthogonal, None),
        _ => scheme.with_correction(Correction::Corrected, hints.correction_limit),
    }
}
