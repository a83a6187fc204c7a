//! Runs a graph on columns, one operation at a time, in any number type.

use graytwin_finite_volume::limiter::limited;
use graytwin_finite_volume::weno::weno_offset;
use graytwin_sdk::Real;
use graytwin_sdk::syntax::{Binary, FUNCTIONS};

use super::graph::{Graph, Operation, Symbol};
use super::root::{HIGHEST_DEGREE, root};
use super::source::{MOST_ARGUMENTS, Source, has_many_lanes, map};

/// How far a symbol may be shifted either way.
pub const MARGIN: usize = 3;

/// A register, and a position in it.
type Place = (usize, usize);

struct Instruction {
    operation: Operation,
    result: Place,
    operands: Vec<Place>,
    /// How many more entries it computes than the outputs have.
    extra: usize,
}

#[derive(Default)]
pub struct Program {
    /// Those whose entries are all the same, and the others.
    once: Vec<Instruction>,
    each_time: Vec<Instruction>,
    /// The register of each input that is used.
    inputs: Vec<Option<usize>>,
    outputs: Vec<Place>,
    registers: usize,
}

impl Program {
    pub fn new(graph: &Graph, outputs: &[Symbol<'_>]) -> Self {
        let nodes = graph.nodes.borrow();
        // For each node, the least and the greatest shift at which it is needed, and its last user.
        let mut needs: Vec<Option<(isize, isize, usize)>> = vec![None; nodes.len()];
        let need = |needs: &mut [Option<(isize, isize, usize)>], node: usize, (low, high, user)| {
            let (low, high, user) = if nodes[node].is_uniform { (0, 0, usize::MAX) } else { (low, high, user) };
            needs[node] =
                Some(needs[node].map_or((low, high, user), |it| (it.0.min(low), it.1.max(high), it.2.max(user))));
        };
        outputs.iter().for_each(|output| need(&mut needs, output.node, (output.shift, output.shift, usize::MAX)));
        for (index, node) in nodes.iter().enumerate().rev() {
            if let Some((low, high, _)) = needs[index] {
                node.operands.iter().for_each(|&(operand, by)| need(&mut needs, operand, (low + by, high + by, index)));
            }
        }
        let mut program = Self::default();
        let (mut registers, mut free) = (vec![0; nodes.len()], Vec::new());
        let is_kept = |node: usize| nodes[node].is_uniform || matches!(nodes[node].operation, Operation::Input(_));
        let position = |shift: isize| MARGIN.saturating_add_signed(shift);
        for (index, node) in nodes.iter().enumerate() {
            let Some((low, high, _)) = needs[index] else { continue };
            registers[index] = if is_kept(index) { None } else { free.pop() }.unwrap_or_else(|| {
                program.registers += 1;
                program.registers - 1
            });
            if let Operation::Input(input) = node.operation {
                program.inputs.resize(program.inputs.len().max(input + 1), None);
                program.inputs[input] = Some(registers[index]);
                continue;
            }
            let operands =
                node.operands.iter().map(|&(operand, by)| (registers[operand], position(low + by))).collect();
            let (operation, result) = (node.operation, (registers[index], position(low)));
            let instruction = Instruction { operation, result, operands, extra: high.abs_diff(low) };
            if node.is_uniform { &mut program.once } else { &mut program.each_time }.push(instruction);
            for &(operand, _) in &node.operands {
                let is_done = needs[operand].is_some_and(|(.., user)| user == index);
                if is_done && !is_kept(operand) && !free.contains(&registers[operand]) {
                    free.push(registers[operand]);
                }
            }
        }
        program.outputs = outputs.iter().map(|output| (registers[output.node], position(output.shift))).collect();
        program
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    pub fn has_controls(&self) -> bool {
        self.once.iter().any(|instruction| matches!(instruction.operation, Operation::Control(_)))
    }

    /// Whether it reads the time or the step's length.
    pub fn has_uniforms(&self) -> bool {
        self.once.iter().any(|instruction| matches!(instruction.operation, Operation::Uniform(_)))
    }

    pub fn uses(&self, input: usize) -> bool {
        self.inputs.get(input).is_some_and(Option::is_some)
    }
}

/// A program with the memory to run it.
pub struct Runner<'a, T> {
    program: &'a Program,
    source: &'a dyn Source<T>,
    registers: Vec<T>,
    length: usize,
}

impl<'a, T: Real> Runner<'a, T> {
    /// `most` is the most entries that the caller has at a time.
    pub fn new(program: &'a Program, source: &'a dyn Source<T>, uniforms: &[T], most: usize) -> Self {
        // The registers should stay in the cache.
        let length = most.clamp(1, if size_of::<T>() > 32 { 64 } else { 256 }) + 2 * MARGIN;
        let mut runner = Self { program, source, registers: vec![T::zero(); program.registers * length], length };
        for instruction in &program.once {
            let start = instruction.result.0 * length;
            let value = match instruction.operation {
                Operation::Number(bits) => T::from(f64::from_bits(bits)),
                Operation::Uniform(index) => uniforms[index],
                Operation::Control(index) => source.control(index),
                _ => {
                    execute(std::slice::from_ref(instruction), &mut runner.registers, length, 1, source);
                    runner.registers[start + MARGIN]
                }
            };
            runner.registers[start..start + length].fill(value);
        }
        runner
    }

    /// The most entries of one run.
    pub fn capacity(&self) -> usize {
        self.length - 2 * MARGIN
    }

    /// An input's column, if it is used. The first entry of the outputs lies at [`MARGIN`].
    pub fn input(&mut self, input: usize) -> Option<&mut [T]> {
        let register = (*self.program.inputs.get(input)?)?;
        Some(&mut self.registers[register * self.length..][..self.length])
    }

    pub fn run(&mut self, count: usize) {
        execute(&self.program.each_time, &mut self.registers, self.length, count, self.source);
    }

    pub fn output(&self, output: usize, count: usize) -> &[T] {
        let (register, position) = self.program.outputs[output];
        &self.registers[register * self.length + position..][..count]
    }
}

/// Tapes and narrow dual numbers gain nothing from wider vectors, so they are compiled once.
fn execute<T: Real>(
    instructions: &[Instruction],
    registers: &mut [T],
    length: usize,
    count: usize,
    source: &dyn Source<T>,
) {
    if const { has_many_lanes::<T>() || size_of::<T>() == size_of::<f64>() } {
        execute_in_vectors(instructions, registers, length, count, source);
    } else {
        execute_inline(instructions, registers, length, count, source);
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn execute_in_vectors<T: Real>(
    instructions: &[Instruction],
    registers: &mut [T],
    length: usize,
    count: usize,
    source: &dyn Source<T>,
) {
    execute_inline(instructions, registers, length, count, source);
}

/// The operations whose time goes to a call for each entry, which no vector shortens.
#[inline(never)]
fn execute_calls<'a, T: Real + 'a>(
    operation: Operation,
    operands: usize,
    column: &dyn Fn(usize) -> &'a [T],
    results: &mut [T],
) {
    match operation {
        Operation::Binary(operator) => map(results, [column(0), column(1)], |[a, b]| operator.apply(a, b)),
        Operation::Power(bits) => map(results, [column(0)], |[a]| a.powf(f64::from_bits(bits))),
        Operation::Function(index) => map(results, [column(0)], |[a]| {
            let (value, slope) = FUNCTIONS[index].1(a.value());
            a.chain(value, slope)
        }),
        _ => {
            let mut coefficients = [T::zero(); HIGHEST_DEGREE];
            for (at, result) in results.iter_mut().enumerate() {
                (0..operands).for_each(|operand| coefficients[operand] = column(operand)[at]);
                *result = root(&coefficients[..operands]);
            }
        }
    }
}

#[inline(always)]
fn execute_inline<T: Real>(
    instructions: &[Instruction],
    registers: &mut [T],
    length: usize,
    count: usize,
    source: &dyn Source<T>,
) {
    for Instruction { operation, result, operands, extra } in instructions {
        let (before, rest) = registers.split_at_mut(result.0 * length);
        let (own, after) = rest.split_at_mut(length);
        let (before, after) = (&*before, &*after);
        let column = |operand: usize| {
            let (register, position) = operands[operand];
            if register < result.0 {
                &before[register * length + position..]
            } else {
                &after[(register - result.0 - 1) * length + position..]
            }
        };
        let result = &mut own[result.1..][..count + extra];
        macro_rules! each {
            (|$($name:ident: $operand:literal),*| $value:expr) => {
                map(result, [$(column($operand)),*], #[inline(always)] |[$($name),*]| $value)
            };
        }
        match *operation {
            Operation::Binary(Binary::Add) => each!(|a: 0, b: 1| a + b),
            Operation::Binary(Binary::Subtract) => each!(|a: 0, b: 1| a - b),
            Operation::Binary(Binary::Multiply) => each!(|a: 0, b: 1| a * b),
            Operation::Binary(Binary::Divide) => each!(|a: 0, b: 1| a / b),
            Operation::Binary(Binary::Min) => each!(|a: 0, b: 1| a.min(b)),
            Operation::Binary(Binary::Max) => each!(|a: 0, b: 1| a.max(b)),
            Operation::Plus(bits) => each!(|a: 0| a + f64::from_bits(bits)),
            Operation::Times(bits) => each!(|a: 0| a * f64::from_bits(bits)),
            Operation::Abs => each!(|a: 0| a * if a.value() < 0.0 { -1.0 } else { 1.0 }),
            Operation::Sqrt => each!(|a: 0| a.sqrt()),
            Operation::Select => {
                each!(|test: 0, above: 1, otherwise: 2| if test.value() > 0.0 { above } else { otherwise })
            }
            Operation::Blend => each!(|a: 0, b: 1| b.chain(a.value(), 1.0)),
            Operation::Limited(limiter) => each!(|a: 0, b: 1| limited(limiter, a, b)),
            Operation::Weno => each!(|a: 0, b: 1, c: 2, d: 3| weno_offset([a, b, c, d])),
            Operation::Closure(..) | Operation::LearnedLimit(_) | Operation::Godunov(_) => {
                let mut columns = [&[][..]; MOST_ARGUMENTS];
                (0..operands.len()).for_each(|operand| columns[operand] = &column(operand)[..result.len()]);
                source.evaluate(*operation, &columns[..operands.len()], result);
            }
            Operation::Binary(Binary::Power) | Operation::Power(_) | Operation::Function(_) | Operation::Root => {
                execute_calls(*operation, operands.len(), &column, result);
            }
            Operation::Number(_) | Operation::Input(_) | Operation::Uniform(_) | Operation::Control(_) => {}
        }
    }
}
