//! The fast path, which runs predecoded instructions. `execute` runs all others, and defines what
//! each instruction means.

use super::Host;
use super::fast_ops::FastOp;
use super::task::Task;

/// Runs up to `most` commands of a task, and returns how many are left for `execute`. None are left
/// for a task that only waits.
#[inline(always)]
pub(super) fn run(
    ops: &[FastOp],
    task: &mut Task,
    now_ms: u64,
    host: &mut impl Host,
    most: u32,
) -> u32 {
    let Some(thread) = task.plain_thread() else { return most };
    if thread.busy_since_ms.is_some() {
        let is_travel = matches!(ops.get(thread.address), Some(FastOp::Travel));
        if is_travel && host.is_on_its_way() { 0 } else { most }
    } else if now_ms < thread.wakes_at_ms {
        0
    } else {
        run_from(thread.address, ops, task, host, most)
    }
}

#[inline(never)]
fn run_from(
    mut address: usize,
    ops: &[FastOp],
    task: &mut Task,
    host: &mut impl Host,
    most: u32,
) -> u32 {
    // The address at which the commands are used up, if no jump comes. So one comparison finds both
    // that and the end of the program.
    let mut end = address + most as usize;
    let mut in_reach = &ops[..end.min(ops.len())];
    while let Some(op) = in_reach.get(address) {
        /// Goes on to the next instruction of a fused sequence.
        macro_rules! next {
            () => {
                address += 1;
                if address == end {
                    break;
                }
            };
        }
        macro_rules! jump_if {
            ($holds:expr, $address:expr) => {
                if $holds {
                    let left = end - address - 1;
                    address = $address as usize;
                    end = address + left;
                    in_reach = &ops[..end.min(ops.len())];
                    continue;
                }
            };
        }
        macro_rules! var {
            ($var:expr) => {
                host.memory()[$var.index()]
            };
        }
        macro_rules! calculate {
            ($operation:expr, $to:expr, $with:expr) => {{
                let Some(result) = $operation.apply(var!($to), $with) else { break };
                var!($to) = result;
            }};
        }
        match *op {
            FastOp::Set(to, from) => var!(to) = var!(from),
            FastOp::SetConstant(to, value) => var!(to) = value,
            FastOp::Add(to, with) => var!(to) = var!(to).wrapping_add(var!(with)),
            FastOp::AddConstant(to, with) => var!(to) = var!(to).wrapping_add(with),
            FastOp::Subtract(to, with) => var!(to) = var!(to).wrapping_sub(var!(with)),
            FastOp::MultiplyConstant(to, with) => var!(to) = var!(to).wrapping_mul(with),
            FastOp::DivideConstant(to, with) => var!(to) /= i32::from(with.get()),
            FastOp::MaskBits(to, kept, set) => var!(to) = var!(to) & kept | set,
            FastOp::Calculate(operation, to, with) => calculate!(operation, to, var!(with)),
            FastOp::CalculateConstant(operation, to, with) => calculate!(operation, to, with),
            FastOp::GetSystemValue(reading, to) => {
                let Some(value) = host.system_value(reading) else { break };
                var!(to) = value;
            }
            FastOp::Jump(to) => jump_if!(true, to),
            FastOp::JumpIfIn(var, values, to) => jump_if!(values.contain(var!(var)), to),
            FastOp::JumpIfEqual(one, other, to) => jump_if!(var!(one) == var!(other), to),
            FastOp::JumpIfUnequal(one, other, to) => jump_if!(var!(one) != var!(other), to),
            FastOp::JumpIfLess(one, other, to) => jump_if!(var!(one) < var!(other), to),
            FastOp::JumpIfAtMost(one, other, to) => jump_if!(var!(one) <= var!(other), to),
            FastOp::JumpIfBits(var, mask, levels, to) => {
                jump_if!(var!(var) as u16 & mask == levels, to)
            }
            FastOp::Call(to) => {
                task.go_to(address + 1);
                jump_if!(task.call(to as usize).is_ok(), to);
                break;
            }
            FastOp::Return => jump_if!(true, task.return_or_repeat()),
            FastOp::SetTwice(to, from, next_to, next_from) => {
                var!(to) = var!(from);
                next!();
                var!(next_to) = var!(next_from);
            }
            FastOp::SetAndAdd(to, from, with) => {
                var!(to) = var!(from);
                next!();
                var!(to) = var!(to).wrapping_add(var!(with));
            }
            FastOp::SetAndSubtract(to, from, with) => {
                var!(to) = var!(from);
                next!();
                var!(to) = var!(to).wrapping_sub(var!(with));
            }
            FastOp::SetAndCalculateConstant(operation, to, from, with) => {
                var!(to) = var!(from);
                next!();
                calculate!(operation, to, with);
            }
            FastOp::SetAndTestBits(if_zero, to, from, mask, target) => {
                var!(to) = var!(from);
                next!();
                var!(to) &= mask;
                next!();
                jump_if!((var!(to) == 0) == if_zero, target);
            }
            FastOp::Travel | FastOp::None => break,
        }
        address += 1;
    }
    task.go_to(address);
    (end - address) as u32
}
