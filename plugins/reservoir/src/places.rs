//! At which wells, or in which cells, the rows of a residual lie.

use graytwin_sdk::abi::Well;
use graytwin_sdk::{Block, Mesh, Place, Places};

use crate::fluids::{OIL, WATER, dot};
use crate::observed::{connection_rates, earlier, flows, holding, observed_rates, passed};
use crate::twin::BlackOil;
use crate::wells::limits::Measure;

/// Cells are put down to wells if the wells' connections hold this share of their squared residuals.
const AT_WELLS: f64 = 0.7;
/// A well that passes this share of the largest well's volume more, or less, than the twin's is at fault.
const MISSED_VOLUME: f64 = 0.01;
/// More cells are told by their ranges.
const FEW_CELLS: usize = 3;

impl BlackOil {
    /// Whether a well's totals show that its rate changed within the interval, while the twin holds it at its last.
    fn misses_volume(&self, interval: usize, listed: usize, well: &Well) -> bool {
        let (steps, volumes) = (&self.schedule.steps[interval], self.model.scales.volumes);
        let Some(passed) = passed(&self.run, interval, well) else { return false };
        let span = |is_counted: &dyn Fn(usize) -> bool| -> f64 {
            (0..steps.len()).filter(|&at| is_counted(at)).map(|at| steps[at].length).sum()
        };
        let open = span(&|at| {
            let wells = &self.schedule.periods[steps[at].period].wells;
            wells.iter().any(|spec| spec.listed == listed && !spec.is_stopped && spec.is_open(&steps[at]))
        });
        // A well that another limit held before may have left it on the way, and the twin's would have too.
        let was_on_rate = earlier(&self.run, interval, well).is_some_and(|before| holding(before).is_some());
        let weights = match holding(well).filter(|_| was_on_rate && flows(well)) {
            _ if open == 0.0 => return dot(passed, volumes).abs() > self.least_volume(span(&|_| true)),
            Some(Measure::Surface(held)) => std::array::from_fn(|at| if at == held { volumes[at] } else { 0.0 }),
            Some(Measure::Liquid) => [volumes[OIL], volumes[WATER], 0.0],
            _ => return false,
        };
        let missed = dot(passed, weights) - open * dot(observed_rates(well), weights);
        missed.abs() > self.least_volume(span(&|_| true))
    }

    fn least_volume(&self, span: f64) -> f64 {
        MISSED_VOLUME * self.schedule.rate_scale * span
    }

    /// The cells of a flowing well's connections that have ceased to flow since the frame before. The output does not say
    /// when they closed, and may even list them as open.
    fn closed_connections(&self, interval: usize, well: &Well) -> Vec<usize> {
        let flowing = |well: &Well| {
            Vec::from_iter(well.completions.iter().filter(|at| connection_rates(at) != [0.0; 3]).map(|at| at.cell))
        };
        let (before, now) = (earlier(&self.run, interval, well).map(flowing).unwrap_or_default(), flowing(well));
        before.into_iter().filter(|cell| !now.is_empty() && !now.contains(cell)).collect()
    }

    /// For each row of the wells' field: the well's index in the output, a cell of it, and whether the row is a rate.
    fn well_rows(&self, interval: usize) -> Vec<(usize, usize, bool)> {
        let mut rows = Vec::new();
        for well in self.schedule.open_at_end(interval) {
            rows.push((well.listed, well.perforations[0].cell, false));
            for perforation in &well.perforations {
                rows.extend(std::iter::repeat_n((well.listed, perforation.cell, true), self.model.layout.phases()));
            }
        }
        rows
    }

    /// Cells as (i, j, k), counted from 1.
    fn cells_in_words(&self, cells: &[usize]) -> String {
        let Mesh::Network { shape: [ni, nj, _], active, .. } = &self.template.mesh else { return String::new() };
        let indices =
            |&cell: &usize| [active[cell] % ni, active[cell] / ni % nj, active[cell] / (ni * nj)].map(|at| at + 1);
        if cells.len() <= FEW_CELLS {
            let names = Vec::from_iter(cells.iter().map(indices).map(|[i, j, k]| format!("({i}, {j}, {k})")));
            return format!("in the cell{} {}", if cells.len() > 1 { "s" } else { "" }, Place::listed(&names));
        }
        let range = |(axis, name): (usize, &str)| {
            let along = cells.iter().map(|cell| indices(cell)[axis]);
            let (low, high) = along.fold((usize::MAX, 0), |(low, high), at| (low.min(at), high.max(at)));
            if low == high { format!("{name} = {low}") } else { format!("{name} = {low} to {high}") }
        };
        let ranges = Vec::from_iter(["i", "j", "k"].into_iter().enumerate().map(range));
        format!("in {} cells, at {}", cells.len(), Place::listed(&ranges))
    }

    /// As the controls count them.
    fn report_steps(&self, interval: usize) -> String {
        let steps = &self.schedule.steps[interval];
        match [0, steps.len() - 1].map(|at| self.run.first_step + steps[at].period) {
            [first, last] if first == last => format!("report step {first}"),
            [first, last] => format!("report steps {first} to {last}"),
        }
    }
}

/// The wells whose connections hold most of the residuals in the place's cells.
fn wells_in(place: &Place, wells: &[Well]) -> Vec<usize> {
    let mut squares = vec![0.0; place.map.len()];
    place.cells.iter().for_each(|&cell| squares[cell] = place.map[cell].powi(2));
    let total: f64 = squares.iter().sum();
    let held = |well: &Well| well.completions.iter().map(|at| std::mem::take(&mut squares[at.cell])).sum::<f64>();
    let held = Vec::from_iter(wells.iter().map(held));
    let are_most = held.iter().sum::<f64>() >= AT_WELLS * total;
    (0..wells.len()).filter(|&at| are_most && held[at] > 0.0).collect()
}

impl Places for BlackOil {
    fn locate(&self, block: &Block, rows: &[usize]) -> Place {
        let (layout, interval) = (&self.model.layout, block.interval);
        let Some(wells) = self.run.wells.get(interval) else { return Place::default() };
        let (mut place, mut named);
        if block.field < layout.width() {
            place = Place::in_cells(&block.residuals, rows, layout.cells, &Some);
            named = wells_in(&place, wells);
            let third = if layout.has_gas { "the gas content" } else { "the polymer concentration" };
            place.quantity =
                ["the pressure", "the water saturation", third, "the polymer concentration"][block.field].into();
        } else {
            let all = self.well_rows(interval);
            place = Place::in_cells(&block.residuals, rows, layout.cells, &|row| Some(all.get(row)?.1));
            let worst = || rows.iter().filter_map(|&row| all.get(row));
            named = Vec::from_iter((0..wells.len()).filter(|&listed| worst().any(|row| row.0 == listed)));
            let is_rate = worst().next().is_some_and(|row| row.2);
            place.quantity = if is_rate { "the connections' rates" } else { "the bottom-hole pressure" }.into();
        }
        // The pressure carries an error in a well's timing far from it by the next frame, so a well that shows one comes first.
        let (mut mistimed, mut cells) = (Vec::new(), Vec::new());
        for (listed, well) in wells.iter().enumerate() {
            let closed = self.closed_connections(interval, well);
            if self.misses_volume(interval, listed, well) || closed.iter().any(|cell| place.cells.contains(cell)) {
                mistimed.push(listed);
                cells.extend(closed.into_iter().chain(well.completions.iter().map(|completion| completion.cell)));
            }
        }
        if !mistimed.is_empty() {
            cells.sort_by(|&a, &b| place.map[b].total_cmp(&place.map[a]).then(a.cmp(&b)));
            cells.dedup();
            (named, place.cells) = (mistimed, cells);
        }
        place.wells = named.iter().map(|&at| wells[at].name.clone()).collect();
        place.words = match place.wells.len() {
            0 if place.cells.is_empty() => String::new(),
            0 => self.cells_in_words(&place.cells),
            1 => format!("at the well {}", place.wells[0]),
            _ => format!("at the wells {}", Place::listed(&place.wells)),
        };
        place.step = self.report_steps(interval);
        place
    }
}
