//! The segments of a restart step's multi-segment wells.

use graytwin_abi::Result;
use graytwin_abi::reservoir::{Device, InflowDevice, Segment};

use super::records::count;
use super::restart::Step;

/// Items of INTEHEAD.
const SLOTS: usize = 176;
const STRIDES: [usize; 2] = [178, 179];

mod iseg {
    pub const OUTLET: usize = 1;
    pub const KIND: usize = 11;
    pub const SCALING_METHOD: usize = 18;
    pub const IS_SHUT: usize = 19;
}

mod rseg {
    pub const LENGTH: usize = 0;
    pub const DIAMETER: usize = 2;
    pub const ROUGHNESS: usize = 3;
    pub const AREA: usize = 4;
    pub const DEPTH: usize = 7;
    /// The length of pipe, the area and the flow coefficient.
    pub const VALVE: usize = 40;
    pub const STRENGTH: usize = 86;
    pub const SCALING: usize = 87;
    pub const CALIBRATION: usize = 88;
    pub const EMULSION: usize = 90;
    pub const EXPONENTS: usize = 95;
    pub const DEVICE_LENGTH: usize = 102;
    pub const SHARE_EXPONENTS: usize = 105;
}

/// Values of `iseg::KIND`.
const PIPES: [f64; 2] = [0.0, -1.0];
const VALVE: f64 = -5.0;
const SPIRAL: f64 = -7.0;
const AUTONOMOUS: f64 = -8.0;

/// ISEG and RSEG.
pub struct Segments {
    integers: Vec<f64>,
    numbers: Vec<f64>,
    slots: usize,
    strides: [usize; 2],
}

/// One well's segments, each after its outlet.
pub struct Bore {
    pub segments: Vec<Segment>,
    /// The deck's number of each.
    pub numbers: Vec<usize>,
    /// Whether a device is shut or of another kind, and stands here as a plain pipe.
    pub has_other_device: bool,
}

impl Segments {
    pub fn read(step: &Step) -> Result<Self> {
        let (integers, numbers) = (step.arrays.numbers("ISEG")?, step.arrays.numbers("RSEG")?);
        Ok(Self {
            integers,
            numbers,
            slots: count(&step.header, SLOTS),
            strides: STRIDES.map(|at| count(&step.header, at)),
        })
    }

    /// Those of the well with that index among the segmented ones; `None` if the arrays do not describe it. `losses` is
    /// 0 with acceleration, 1 with friction alone, and 2 with neither.
    pub fn of_well(&self, index: usize, losses: usize) -> Option<Bore> {
        let is_wide = self.strides[0] > iseg::IS_SHUT && self.strides[1] >= rseg::SHARE_EXPONENTS + 6;
        let rows = |values, stride: usize| {
            let length = self.slots.checked_mul(stride).filter(|&length| is_wide && length > 0)?;
            Some(<[f64]>::chunks_exact(values, length).nth(index)?.chunks_exact(stride).collect::<Vec<_>>())
        };
        let (integers, numbers) = (rows(&self.integers, self.strides[0])?, rows(&self.numbers, self.strides[1])?);
        let mut inlets = vec![Vec::new(); self.slots + 1];
        for (row, own) in integers.iter().enumerate().skip(1) {
            inlets.get_mut(count(own, iseg::OUTLET))?.push(row + 1);
        }
        let mut bore = Bore { segments: Vec::new(), numbers: Vec::new(), has_other_device: false };
        let mut pending = vec![(1, 0)];
        while let Some((number, outlet)) = pending.pop() {
            let (kind, own, mut segment) = (integers[number - 1], numbers[number - 1], Segment::default());
            (segment.outlet, segment.depth, segment.has_acceleration) = (outlet, own[rseg::DEPTH], losses == 0);
            (segment.diameter, segment.roughness, segment.area) =
                (own[rseg::DIAMETER], own[rseg::ROUGHNESS], own[rseg::AREA]);
            if number > 1 {
                segment.length = if losses < 2 { own[rseg::LENGTH] } else { 0.0 };
                segment.device = device(kind, own, numbers[bore.numbers[outlet] - 1][rseg::LENGTH]);
                if let Some(Device::Valve(_)) = segment.device {
                    segment.length = own[rseg::VALVE];
                }
                bore.has_other_device |= segment.device.is_none() && !PIPES.contains(&kind[iseg::KIND]);
            }
            let is_sound =
                own.iter().all(|value| value.is_finite()) && (number == 1 || segment.diameter.min(segment.area) > 0.0);
            is_sound.then_some(())?;
            pending.extend(inlets[number].iter().map(|&inlet| (inlet, bore.segments.len())));
            bore.segments.push(segment);
            bore.numbers.push(number);
        }
        Some(bore)
    }
}

fn device(integers: &[f64], own: &[f64], outlet_length: f64) -> Option<Device> {
    if integers[iseg::KIND] == VALVE {
        return Some(own[rseg::VALVE + 1] * own[rseg::VALVE + 2]).filter(|&area| area > 0.0).map(Device::Valve);
    }
    let (mut device, length) = (InflowDevice::default(), own[rseg::DEVICE_LENGTH]);
    device.scaling = match integers[iseg::SCALING_METHOD] as i32 {
        _ if own[rseg::SCALING] > 0.0 => own[rseg::SCALING],
        method if method == 1 || length < 0.0 => length.abs(),
        ..=0 => length / outlet_length,
        _ => 0.0,
    };
    (device.strength, device.density, device.viscosity) =
        (own[rseg::STRENGTH], own[rseg::CALIBRATION], own[rseg::CALIBRATION + 1]);
    (device.rate_exponent, device.viscosity_exponent) = (own[rseg::EXPONENTS], own[rseg::EXPONENTS + 1]);
    let three = |first: usize| [0, 1, 2].map(|at| own[first + at]);
    (device.emulsion, device.share_exponents) =
        (three(rseg::EMULSION), [three(rseg::SHARE_EXPONENTS), three(rseg::SHARE_EXPONENTS + 3)]);
    let is_open = integers[iseg::IS_SHUT] == 0.0
        && [device.scaling, device.density, device.viscosity].iter().all(|value| value.is_finite() && *value > 0.0);
    match integers[iseg::KIND] {
        SPIRAL if is_open => Some(Device::Spiral(device)),
        AUTONOMOUS if is_open => Some(Device::Autonomous(device)),
        _ => None,
    }
}
