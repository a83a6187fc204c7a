//! The plan of a multifrontal LU: an order of the nodes, grouped into dense fronts.

use graytwin_abi::Result;

use super::blocks::Pattern;
use super::kernels::elimination_order;

/// Some nodes that are eliminated together, and the later ones that this touches.
pub(crate) struct Front {
    /// The eliminated nodes and then the others, in their order of elimination.
    pub nodes: Vec<usize>,
    pub pivots: usize,
    /// The matrix's blocks that are first needed here: the block's index, and its row and column in the front.
    pub blocks: Vec<(usize, usize, usize)>,
    /// The fronts that pass their remainder to this one.
    pub children: Vec<Child>,
    /// On which of two stacks its own remainder waits, and after how many blocks. Its children's are on the other.
    pub stack: usize,
    pub height: usize,
}

/// Where the remaining nodes of a front go in its parent.
pub(crate) struct Child {
    pub front: usize,
    /// Those that become pivots, and the others.
    pub runs: [Vec<Run>; 2],
}

/// Nodes that follow one another in both fronts. `to` counts within the parent's pivots, or within its other nodes.
pub(crate) struct Run {
    pub from: usize,
    pub to: usize,
    pub length: usize,
}

impl Front {
    /// The number of nodes that remain.
    pub fn rest(&self) -> usize {
        self.nodes.len() - self.pivots
    }
}

/// The numbers of a front's pivots and other unknowns, and the length of its factors.
pub(crate) fn extent(front: &Front, size: usize) -> (usize, usize, usize) {
    let (pivots, rest) = (size * front.pivots, size * front.rest());
    (pivots, rest, pivots * (pivots + 2 * rest))
}

fn runs(places: impl Iterator<Item = usize>, pivots: usize) -> [Vec<Run>; 2] {
    let mut runs = [Vec::<Run>::new(), Vec::new()];
    for (from, place) in places.enumerate() {
        let (runs, to) = if place < pivots { (&mut runs[0], place) } else { (&mut runs[1], place - pivots) };
        match runs.last_mut() {
            Some(run) if run.to + run.length == to => run.length += 1,
            _ => runs.push(Run { from, to, length: 1 }),
        }
    }
    runs
}

/// The fronts, children before parents, each with at most `widest` pivots, or a sixth as many as its other nodes.
pub(crate) fn plan(pattern: &Pattern, widest: usize) -> Result<Vec<Front>> {
    let order = elimination_order(&pattern.starts, &pattern.columns)?;
    let count = order.len();
    let mut rank = vec![0; count];
    order.iter().enumerate().for_each(|(at, &node)| rank[node] = at);

    // By rank: a group of pivots that ends there, the later ranks that it touches, and the groups that wait for it.
    let mut pivots: Vec<Vec<usize>> = vec![Vec::new(); count];
    let mut touched: Vec<Vec<usize>> = vec![Vec::new(); count];
    let mut children: Vec<Vec<usize>> = vec![Vec::new(); count];
    let mut zeros = vec![0; count];
    let mut seen_at = vec![usize::MAX; count];
    for at in 0..count {
        let own = pattern.row(order[at]).iter().map(|&node| rank[node]);
        let inherited = children[at].iter().flat_map(|&child| touched[child].iter().copied());
        let mut later: Vec<usize> = own
            .chain(inherited)
            .filter(|&other| other > at && std::mem::replace(&mut seen_at[other], at) != at)
            .collect();
        later.sort_unstable();
        let mut group = vec![at];
        // A child joins its parent if that stores few more zeros: larger dense products run faster.
        for child in std::mem::take(&mut children[at]) {
            let (width, height) = (group.len() + pivots[child].len(), group.len() + later.len());
            let wasted = zeros[at] + zeros[child] + pivots[child].len() * (height - touched[child].len());
            if width <= widest.max(later.len() / 6) && 8 * wasted <= width * (width + later.len()) + 24 {
                zeros[at] = wasted;
                group.append(&mut pivots[child]);
                let adopted = std::mem::take(&mut children[child]);
                children[at].extend(adopted);
                touched[child] = Vec::new();
            } else {
                children[at].push(child);
            }
        }
        if let Some(&parent) = later.first() {
            children[parent].push(at);
        }
        (pivots[at], touched[at]) = (group, later);
    }

    // Depth first, so that remainders are used in the opposite order of their making.
    let is_root = |&at: &usize| !pivots[at].is_empty() && touched[at].is_empty();
    let (mut pending, mut walk) = ((0..count).filter(is_root).map(|at| (at, 0)).collect::<Vec<_>>(), Vec::new());
    while let Some((at, stack)) = pending.pop() {
        pending.extend(children[at].iter().map(|&child| (child, 1 - stack)));
        walk.push((at, stack));
    }
    let (mut fronts, mut front_at, mut heights) = (Vec::<Front>::new(), vec![0; count], [0; 2]);
    let (mut place, mut is_done) = (vec![0; count], vec![false; count]);
    for (at, stack) in walk.into_iter().rev() {
        pivots[at].sort_unstable();
        let nodes: Vec<usize> = pivots[at].iter().chain(&touched[at]).map(|&rank| order[rank]).collect();
        nodes.iter().enumerate().for_each(|(within, &node)| place[node] = within);
        let mut blocks = Vec::new();
        for &node in &nodes[..pivots[at].len()] {
            for &other in pattern.row(node).iter().filter(|&&other| !is_done[other]) {
                blocks.push((pattern.index(node, other), place[node], place[other]));
                blocks.extend((other != node).then(|| (pattern.index(other, node), place[other], place[node])));
            }
            is_done[node] = true;
        }
        let places = |child: usize| touched[child].iter().map(|&rank| place[order[rank]]);
        let child = |&child: &usize| Child { front: front_at[child], runs: runs(places(child), pivots[at].len()) };
        let children: Vec<Child> = children[at].iter().map(child).collect();
        heights[1 - stack] -= children.iter().map(|child| fronts[child.front].rest().pow(2)).sum::<usize>();
        front_at[at] = fronts.len();
        fronts.push(Front { nodes, pivots: pivots[at].len(), blocks, children, stack, height: heights[stack] });
        heights[stack] += touched[at].len().pow(2);
    }
    Ok(fronts)
}
