//! The pressure that a segment loses to friction and in its device. Rates are of mass, and positive toward the outlet.

use graytwin_sdk::Real;
use graytwin_sdk::abi::reservoir::{Device, InflowDevice, Segment, UnitSizes};

use crate::fluids::{GAS, Mixture, OIL, WATER, dot};

/// The Reynolds numbers between which the flow turns turbulent.
const TRANSITION: [f64; 2] = [2000.0, 4000.0];
const CENTIPOISE: f64 = 1e-3;
/// A power has no slope at zero, so a share or a rate counts as at least this.
const LEAST: f64 = 1e-12;

/// The rate in cubic lengths a time.
fn volume_rate<T: Real>(rate: T, density: T, sizes: &UnitSizes) -> T {
    rate / density * (sizes.reservoir_volume / sizes.length.powi(3))
}

/// Density times the square of the speed through `area`.
pub fn momentum<T: Real>(rate: T, density: T, area: f64, sizes: &UnitSizes) -> T {
    let speed = volume_rate(rate, density, sizes) * (sizes.length / sizes.time / area);
    density * speed.square() * (sizes.density / sizes.pressure)
}

/// With Fanning's factor: laminar, Haaland's, or on a line between the two.
fn friction<T: Real>(segment: &Segment, rate: T, fluid: &Mixture<T>, sizes: &UnitSizes) -> T {
    let speed = volume_rate(rate, fluid.density, sizes) * (sizes.length / sizes.time / segment.area);
    let (viscosity, diameter) = (dot(fluid.shares, fluid.viscosities) * CENTIPOISE, segment.diameter * sizes.length);
    let reynolds = fluid.density * speed.abs() * (sizes.density * diameter) / viscosity;
    let rough = (segment.roughness.max(0.0) / (3.7 * segment.diameter)).powf(10.0 / 9.0);
    let haaland =
        |reynolds: T| ((reynolds.recip() * 6.9 + rough).ln() * (3.6 / std::f64::consts::LN_10)).square().recip();
    let [laminar, turbulent] = TRANSITION;
    let times_reynolds = match reynolds.value() {
        low if low < laminar => T::from(16.0),
        high if high > turbulent => haaland(reynolds) * reynolds,
        _ => {
            let rise = haaland(T::from(turbulent)) - 16.0 / laminar;
            (rise * (reynolds - laminar) / (turbulent - laminar) + 16.0 / laminar) * reynolds
        }
    };
    times_reynolds * viscosity * speed * (2.0 * segment.length * sizes.length / (diameter * diameter * sizes.pressure))
}

/// The viscosity of oil and water as an emulsion, which inverts around a share of water.
fn emulsion<T: Real>(&[critical, width, most]: &[f64; 3], fluid: &Mixture<T>) -> T {
    let water = fluid.shares[WATER] / (fluid.shares[OIL] + fluid.shares[WATER]).max(T::from(LEAST));
    let thickened = |carrier: usize, crowding: T| {
        fluid.viscosities[carrier] * (-crowding + 1.0).max(T::from(LEAST)).powf(-2.5).min(T::from(most))
    };
    let (start, end) = (T::from(critical - 0.5 * width), T::from(critical + 0.5 * width));
    let in_oil = thickened(OIL, water.min(start) * (0.8415 / 0.748));
    let in_water = thickened(WATER, (-water.max(end) + 1.0) * (0.6019 / 0.641));
    in_oil + (in_water - in_oil) * crate::table::ramp((water - start) / width.max(LEAST))
}

fn spiral<T: Real>(device: &InflowDevice, rate: T, fluid: &Mixture<T>, sizes: &UnitSizes) -> T {
    let liquid = fluid.shares[OIL] + fluid.shares[WATER];
    let viscosity = liquid * emulsion(&device.emulsion, fluid) + fluid.shares[GAS] * fluid.viscosities[GAS];
    let passing = volume_rate(rate, fluid.density, sizes) * device.scaling;
    let response = (fluid.density / device.density).powf(0.75) * (viscosity / device.viscosity).powf(0.25);
    response * passing * passing.abs() * device.strength
}

fn autonomous<T: Real>(device: &InflowDevice, rate: T, fluid: &Mixture<T>, sizes: &UnitSizes) -> T {
    let weights =
        |exponents: [f64; 3]| [OIL, WATER, GAS].map(|at| fluid.shares[at].max(T::from(LEAST)).powf(exponents[at]));
    let density = dot(weights(device.share_exponents[0]), fluid.densities);
    let viscosity = dot(weights(device.share_exponents[1]), fluid.viscosities);
    let passing = volume_rate(rate, density, sizes) * device.scaling;
    let response = density.square() / device.density * (viscosity / device.viscosity).powf(-device.viscosity_exponent);
    response * passing * passing.abs().max(T::from(LEAST)).powf(device.rate_exponent - 1.0) * device.strength
}

/// How much higher the pressure is at its node than at its outlet, but for weight and acceleration.
pub fn of_segment<T: Real>(segment: &Segment, rate: T, fluid: &Mixture<T>, sizes: &UnitSizes) -> T {
    match &segment.device {
        Some(Device::Spiral(device)) => spiral(device, rate, fluid, sizes),
        Some(Device::Autonomous(device)) => autonomous(device, rate, fluid, sizes),
        Some(Device::Valve(area)) => {
            friction(segment, rate, fluid, sizes)
                + momentum(rate, fluid.density, *area, sizes) * 0.5f64.copysign(rate.value())
        }
        _ => friction(segment, rate, fluid, sizes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn water_in_a_pipe_loses_what_poiseuille_and_moody_say() {
        let (mut sizes, mut pipe) = (UnitSizes::default(), Segment::default());
        (sizes.length, sizes.time, sizes.pressure, sizes.density, sizes.reservoir_volume) =
            (1.0, 86400.0, 1e5, 1.0, 1.0);
        (pipe.length, pipe.diameter, pipe.roughness, pipe.area) = (100.0, 0.1, 1e-4, std::f64::consts::PI * 0.0025);
        let water = Mixture { density: 1e3, shares: [0.0, 1.0, 0.0], densities: [1e3; 3], viscosities: [1.0; 3] };
        let pascals = |speed: f64| 1e5 * of_segment(&pipe, speed * pipe.area * 1e3 * 86400.0, &water, &sizes);
        assert!((pascals(0.01) - 3.2).abs() < 1e-9);
        // Darcy's factor is 0.0222 at a Reynolds number of 1e5 and this roughness.
        assert!((pascals(-1.0) / (0.0222 * 1000.0 * 500.0) + 1.0).abs() < 0.02, "{}", pascals(-1.0));
    }
}
