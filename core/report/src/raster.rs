//! Maps as small PNG images, whose size does not grow with the mesh.

use base64::prelude::{BASE64_STANDARD, Engine};
use graytwin_abi::Polygons;

use crate::axis::{Axis, range};

/// The most pixels along a side.
const SIDE: usize = 400;
/// An odd number, so that zero has a colour of its own. The palette's next entry is transparent.
const SHADES: u8 = 127;
const VIRIDIS: [[u8; 3]; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];
const BLUE_TO_RED: [[u8; 3]; 5] = [[24, 79, 150], [116, 173, 209], [246, 246, 244], [240, 140, 100], [165, 15, 38]];

/// From values to colours.
#[derive(Clone)]
pub struct Colours {
    pub axis: Axis,
    stops: &'static [[u8; 3]],
}

impl Colours {
    pub fn rising(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { axis: Axis::new(label, range(values)), stops: &VIRIDIS }
    }

    /// White at zero.
    pub fn signed(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let size = range(values.into_iter().map(f64::abs)).1;
        Self { axis: Axis::new(label, (-size, size)), stops: &BLUE_TO_RED }
    }

    fn shade(&self, value: f64) -> u8 {
        let shade = self.axis.share(value).clamp(0.0, 1.0) * f64::from(SHADES - 1) + 0.5;
        if value.is_finite() { shade as u8 } else { SHADES }
    }

    fn palette(&self) -> Vec<u8> {
        let colour = |shade: u8| {
            let place = f64::from(shade) / f64::from(SHADES - 1) * (self.stops.len() - 1) as f64;
            let at = (place as usize).min(self.stops.len() - 2);
            let [from, to] = [at, at + 1].map(|at| self.stops[at].map(f64::from));
            [0, 1, 2].map(|part| (from[part] + (place - at as f64) * (to[part] - from[part])).round() as u8)
        };
        (0..SHADES).flat_map(colour).chain([255; 3]).collect()
    }

    /// The colour bar's image.
    pub fn bar(&self) -> String {
        self.address(1, &(0..SHADES).rev().collect::<Vec<_>>())
    }

    fn address(&self, width: usize, shades: &[u8]) -> String {
        let bytes = png(width.max(1), shades, &self.palette()).unwrap_or_default();
        format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes))
    }
}

fn png(width: usize, shades: &[u8], palette: &[u8]) -> Result<Vec<u8>, png::EncodingError> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, (shades.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette);
    encoder.set_trns((0..=SHADES).map(|shade| if shade < SHADES { 255 } else { 0 }).collect::<Vec<u8>>());
    encoder.set_deflate_compression(png::DeflateCompression::Level(3));
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(shades)?;
    writer.finish()?;
    Ok(file)
}

/// The edges of tiles around rising centres.
pub fn edges_around(centres: &[f64]) -> Vec<f64> {
    match centres {
        [] => vec![0.0, 1.0],
        [only] => vec![only - 0.5 * only.abs().max(1e-9), only + 0.5 * only.abs().max(1e-9)],
        _ => {
            let last = centres.len() - 1;
            let between = centres.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
            let ends = [1.5 * centres[0] - 0.5 * centres[1], 1.5 * centres[last] - 0.5 * centres[last - 1]];
            [ends[0]].into_iter().chain(between).chain([ends[1]]).collect()
        }
    }
}

/// Which item each pixel shows, row by row from the top.
pub struct Raster {
    width: usize,
    items: Vec<Option<usize>>,
    /// The ends along each axis.
    pub extent: [(f64, f64); 2],
}

impl Raster {
    /// Tiles between rising edges, numbered with the first axis fastest.
    pub fn of_grid(across: &[f64], up: &[f64]) -> Self {
        let (columns, rows) = (tiles_under_pixels(across), tiles_under_pixels(up));
        let stride = across.len().saturating_sub(1);
        let items = rows.iter().rev().flat_map(|row| columns.iter().map(move |column| Some(row * stride + column)));
        Self { width: columns.len(), items: items.collect(), extent: [across, up].map(|edges| range(edges.to_vec())) }
    }

    /// Along each row of pixels, a cell lasts from the face at which it begins to the next face.
    pub fn of_polygons(mesh: &Polygons) -> Self {
        let extent = [0, 1].map(|axis| range(mesh.points.iter().map(|point| point[axis])));
        let mut crossings = vec![Vec::new(); SIDE];
        for (face, ends) in mesh.faces.iter().enumerate() {
            let [Some(from), Some(to)] = ends.map(|end| mesh.points.get(end).map(|&point| pixel(point, extent))) else {
                continue;
            };
            let on_the_right = if to[1] > from[1] { &mesh.neighbour } else { &mesh.owner }.get(face).copied();
            rows_crossed(from, to).for_each(|(row, x)| crossings[row].push((x, on_the_right)));
        }
        let mut items = vec![None; SIDE * SIDE];
        for (row, crossings) in items.chunks_mut(SIDE).zip(&mut crossings) {
            // At a wall of no thickness, one cell ends before the next begins.
            crossings.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            for pair in crossings.windows(2) {
                let start = pixels_below(pair[0].0);
                row[start..pixels_below(pair[1].0).max(start)].fill(pair[0].1);
            }
        }
        Self { width: SIDE, items, extent }
    }

    /// Polygons that may overlap, each with its item. Later ones hide earlier ones.
    pub fn of_layers(layers: &[(usize, Vec<[f64; 2]>)]) -> Self {
        let extent = [0, 1].map(|axis| range(layers.iter().flat_map(|(_, ring)| ring).map(|point| point[axis])));
        let mut items = vec![None; SIDE * SIDE];
        for (item, ring) in layers {
            let ring: Vec<_> = ring.iter().map(|&point| pixel(point, extent)).collect();
            let mut crossings = Vec::new();
            for (&from, &to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                crossings.extend(rows_crossed(from, to));
            }
            crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            for [(row, left), (_, right)] in crossings.as_chunks().0 {
                items[row * SIDE..][pixels_below(*left)..pixels_below(*right).max(pixels_below(*left))]
                    .fill(Some(*item));
            }
        }
        Self { width: SIDE, items, extent }
    }

    /// The straight pieces of the line around the pixels whose items are marked.
    pub fn outline(&self, is_marked: &dyn Fn(usize) -> bool) -> Vec<[[f64; 2]; 2]> {
        let sizes = [self.width, self.items.len() / self.width];
        let is_inside = |[x, y]: [usize; 2]| {
            x < sizes[0] && y < sizes[1] && self.items[(sizes[1] - 1 - y) * sizes[0] + x].is_some_and(is_marked)
        };
        let point = |corner: [usize; 2]| {
            [0, 1].map(|at| {
                self.extent[at].0 + (self.extent[at].1 - self.extent[at].0) * corner[at] as f64 / sizes[at] as f64
            })
        };
        let mut pieces = Vec::new();
        for across in [0, 1] {
            let at = |line: usize, along: usize| if across == 0 { [line, along] } else { [along, line] };
            for line in 0..=sizes[across] {
                let parts = |&along: &usize| is_inside(at(line, along)) != is_inside(at(line.wrapping_sub(1), along));
                let edges = Vec::from_iter((0..sizes[1 - across]).filter(parts));
                let ends = |run: &[usize]| [run[0], run[run.len() - 1] + 1].map(|along| point(at(line, along)));
                pieces.extend(edges.chunk_by(|a, b| a + 1 == *b).map(ends));
            }
        }
        pieces
    }

    /// The image of a value for each item, as a `data:` address.
    pub fn image(&self, values: &[f64], colours: &Colours) -> String {
        let shade =
            |item: &Option<usize>| item.and_then(|item| values.get(item)).map_or(SHADES, |&value| colours.shade(value));
        colours.address(self.width, &self.items.iter().map(shade).collect::<Vec<_>>())
    }
}

fn pixel(point: [f64; 2], extent: [(f64, f64); 2]) -> [f64; 2] {
    [0, 1].map(|at| SIDE as f64 * (point[at] - extent[at].0) / (extent[at].1 - extent[at].0))
}

fn pixels_below(place: f64) -> usize {
    (place.round() as usize).min(SIDE)
}

/// Each row of pixels, counted from the top, whose middle a line crosses; and where it does.
fn rows_crossed(from: [f64; 2], to: [f64; 2]) -> impl Iterator<Item = (usize, f64)> {
    let rows = pixels_below(from[1].min(to[1]))..pixels_below(from[1].max(to[1]));
    rows.map(move |row| {
        (SIDE - 1 - row, from[0] + (to[0] - from[0]) * (row as f64 + 0.5 - from[1]) / (to[1] - from[1]))
    })
}

fn tiles_under_pixels(edges: &[f64]) -> Vec<usize> {
    let &[low, .., high] = edges else { return vec![0] };
    let tiles = edges.len() - 1;
    let is_even = edges.windows(2).all(|pair| ((pair[1] - pair[0]) * tiles as f64 / (high - low) - 1.0).abs() < 1e-3);
    let pixels = if is_even { tiles.min(SIDE) } else { SIDE };
    let centre = |pixel: usize| low + (high - low) * (pixel as f64 + 0.5) / pixels as f64;
    (0..pixels).map(|pixel| edges.partition_point(|&edge| edge <= centre(pixel)).clamp(1, tiles) - 1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_stands_upright_and_a_large_one_is_thinned() {
        assert_eq!(Raster::of_grid(&[0.0, 1.0, 2.0], &[0.0, 1.0, 2.0]).items, [2, 3, 0, 1].map(Some));
        let many: Vec<f64> = (0..100_000).map(f64::from).collect();
        assert_eq!(Raster::of_grid(&many, &many).items.len(), SIDE * SIDE);
    }

    #[test]
    fn two_marked_tiles_get_one_rectangle() {
        let outline = Raster::of_grid(&[0.0, 1.0, 2.0], &[0.0, 1.0, 2.0]).outline(&|tile| tile < 2);
        let pieces = [[0, 0, 0, 1], [2, 0, 2, 1], [0, 0, 2, 0], [0, 1, 2, 1]].map(|ends| ends.map(f64::from));
        assert_eq!(outline, pieces.map(|[a, b, c, d]| [[a, b], [c, d]]));
    }

    #[test]
    fn a_later_layer_hides_an_earlier_one() {
        let (square, corner) =
            (vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]], vec![[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]]);
        let items = Raster::of_layers(&[(7, square), (3, corner)]).items;
        assert_eq!([items[0], items[SIDE * (SIDE - 1)], items[SIDE * SIDE - 1]], [7, 3, 7].map(Some));
    }

    #[test]
    fn polygons_fill_their_own_pixels() {
        let mut mesh = Polygons::default();
        mesh.points = vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
        (mesh.faces, mesh.owner) = (vec![[2, 0], [0, 1], [1, 2], [2, 3], [3, 0]], vec![0, 0, 0, 1, 1]);
        mesh.neighbour = vec![1];
        let items = Raster::of_polygons(&mesh).items;
        assert_eq!((items[0], items[SIDE * SIDE - 1]), (Some(1), Some(0)));
        assert!(items.iter().all(Option::is_some));
    }
}
