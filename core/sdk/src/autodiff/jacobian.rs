//! The sparse Jacobian of a taped computation.

use super::tape::{Node, Tape, Var};

/// The most neighbouring columns that are handled as one vector.
pub(crate) const WIDEST: usize = 4;
const NO_ROW: (u32, u32) = (u32::MAX, u32::MAX);

/// The number of a group of neighbouring columns, and a row's entries there.
pub(crate) type Entries = (u32, [f64; WIDEST]);

/// The memory that one Jacobian leaves to the next.
#[derive(Default)]
pub(crate) struct Workspace {
    uses: Vec<u8>,
    /// For each node, where its row lies in `shared`, if it has one.
    spans: Vec<(u32, u32)>,
    shared: Vec<Entries>,
    pending: Vec<(u32, f64)>,
    /// For each group, the sum so far in the row in hand, and whether the group is among `touched`.
    sums: Vec<[f64; WIDEST]>,
    is_touched: Vec<bool>,
    touched: Vec<u32>,
}

/// The derivatives of some outputs by a tape's first nodes, which are its only leaves.
///
/// A node that is used several times gets a sparse row of its own. All others are folded into their one user, so a long
/// sum costs its length and not its square.
pub(crate) struct Jacobian<'a> {
    nodes: std::cell::Ref<'a, Vec<Node>>,
    outputs: &'a [Var<'a>],
    work: &'a mut Workspace,
    /// The columns in a group.
    pub width: usize,
}

impl<'a> Jacobian<'a> {
    /// A square one. No group straddles two blocks of `block_size` columns.
    pub fn new(tape: &'a Tape, outputs: &'a [Var<'a>], block_size: usize, work: &'a mut Workspace) -> Self {
        let width = (1..=WIDEST).rfind(|&width| block_size.is_multiple_of(width)).unwrap_or(1);
        Self::by_leaves(tape, outputs, outputs.len(), width, work)
    }

    /// By so many `unknowns`, in groups of `width`.
    pub fn by_leaves(
        tape: &'a Tape,
        outputs: &'a [Var<'a>],
        unknowns: usize,
        width: usize,
        work: &'a mut Workspace,
    ) -> Self {
        let nodes = tape.nodes.borrow();
        let Workspace { uses, spans, shared, sums, is_touched, touched, .. } = work;
        uses.clear();
        uses.resize(nodes.len(), 0);
        for (node, _) in outputs.iter().filter_map(|output| output.source()) {
            uses[node] = uses[node].saturating_add(1);
        }
        for index in (unknowns..nodes.len()).rev() {
            let is_used = u8::from(uses[index] > 0);
            for parent in nodes[index].parents {
                uses[parent as usize] = uses[parent as usize].saturating_add(is_used);
            }
        }
        spans.clear();
        spans.extend((0..unknowns as u32).map(|leaf| (leaf, leaf + 1)));
        spans.resize(nodes.len(), NO_ROW);
        shared.clear();
        let unit = |at: usize| std::array::from_fn(|lane| f64::from(lane == at));
        shared.extend((0..unknowns).map(|leaf| ((leaf / width) as u32, unit(leaf % width))));
        let groups = unknowns.div_ceil(width);
        sums.resize(groups, [0.0; WIDEST]);
        is_touched.resize(groups, false);
        touched.resize(groups + 1, 0);
        for node in unknowns..nodes.len() {
            if work.uses[node] > 1 {
                let start = work.shared.len() as u32;
                work.append_row(&nodes, node, 1.0);
                work.spans[node] = (start, work.shared.len() as u32);
            }
        }
        Self { nodes, outputs, work, width }
    }

    pub fn len(&self) -> usize {
        self.outputs.len()
    }

    /// Gives back the workspace, if it holds over so many bytes.
    pub fn release_beyond(self, bytes: usize) {
        if size_of_val(&self.work.shared[..]) > bytes {
            *self.work = Workspace::default();
        }
    }

    /// Hands `take` the groups of one row, in no order.
    pub fn with_row<T>(&mut self, row: usize, take: impl FnOnce(&[Entries]) -> T) -> T {
        let start = self.work.shared.len();
        if let Some((node, slope)) = self.outputs[row].source() {
            self.work.append_row(&self.nodes, node, slope);
        }
        let taken = take(&self.work.shared[start..]);
        self.work.shared.truncate(start);
        taken
    }
}

impl Workspace {
    /// Puts `weight` times a node's row at the end of `shared`.
    #[inline(always)]
    fn append_row(&mut self, nodes: &[Node], node: usize, weight: f64) {
        let (spans, shared) = (&self.spans[..], &self.shared[..]);
        let mut row =
            Sum { sums: &mut self.sums, is_touched: &mut self.is_touched, touched: &mut self.touched, count: 0 };
        let mut next = None;
        match spans[node] {
            NO_ROW => next = Some((node as u32, weight)),
            span => row.add(shared, span, weight),
        }
        while let Some((node, weight)) = next.take().or_else(|| self.pending.pop()) {
            let Node { parents: [first, second], weights } = nodes[node as usize];
            match spans[first as usize] {
                NO_ROW => next = Some((first, weight * weights[0])),
                span => row.add(shared, span, weight * weights[0]),
            }
            match (spans[second as usize], next) {
                (NO_ROW, None) => next = Some((second, weight * weights[1])),
                (NO_ROW, Some(_)) => self.pending.push((second, weight * weights[1])),
                (span, _) => row.add(shared, span, weight * weights[1]),
            }
        }
        for &group in &row.touched[..row.count] {
            row.is_touched[group as usize] = false;
            self.shared.push((group, std::mem::take(&mut row.sums[group as usize])));
        }
    }
}

/// The row in hand.
struct Sum<'a> {
    sums: &'a mut [[f64; WIDEST]],
    is_touched: &'a mut [bool],
    touched: &'a mut [u32],
    count: usize,
}

impl Sum<'_> {
    #[inline(always)]
    fn add(&mut self, shared: &[Entries], (start, end): (u32, u32), weight: f64) {
        for &(group, entries) in &shared[start as usize..end as usize] {
            let sum = &mut self.sums[group as usize];
            for lane in 0..WIDEST {
                sum[lane] += weight * entries[lane];
            }
            // With no branch, since none could be predicted.
            self.touched[self.count] = group;
            self.count += usize::from(!std::mem::replace(&mut self.is_touched[group as usize], true));
        }
    }
}
