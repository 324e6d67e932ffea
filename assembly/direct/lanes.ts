// A substitution on several threads. Each chunk of its pass is a lane, which takes tasks until none is ready. The pass is
// run again and again, which brings back the lanes that have left.

import { NONE } from "../common/ints";
import { beginPass, Pass, PassKind } from "../common/pass";
import { runTask, Substitution } from "./legs";
import { openSubstitution } from "./substitution";
import { Sweep } from "./sweeps";

@unmanaged
export class LanesPass extends Pass {
  /** 1 once it is done or has paused, which tells the job to skip the pass. */
  status: f64;
  /** The entries that are left before it pauses. */
  budget: i64;
  substitution: Substitution;
  /** The lanes that have left the present run. */
  idle: i32;

  @inline get budgetAt(): usize {
    return changetype<usize>(this) + offsetof<LanesPass>("budget");
  }

  @inline get idleAt(): usize {
    return changetype<usize>(this) + offsetof<LanesPass>("idle");
  }
}

/** Returns false if the substitution is complete. */
export function describeLanes(pass: LanesPass, substitution: Substitution, lanes: i32, budget: f64): bool {
  openSubstitution(substitution);
  beginPass(pass, PassKind.Lanes, true, lanes);
  pass.state = changetype<usize>(pass) + offsetof<LanesPass>("status");
  pass.status = pass.idle = 0;
  pass.budget = <i64>budget;
  pass.substitution = substitution;
  return substitution.agenda.ready > 0;
}

function laneOf(substitution: Substitution, index: i32): Sweep {
  if (!index) return substitution;
  const lane = changetype<Sweep>(substitution.lanes + (index - 1) * offsetof<Sweep>());
  lane.numeric = substitution.numeric;
  lane.count = substitution.count;
  lane.x = substitution.x;
  lane.y = substitution.y.from(index * substitution.laneStride);
  lane.work = substitution.work.from(index * substitution.laneStride);
  return lane;
}

export function runLane(pass: LanesPass, index: i32): void {
  const substitution = pass.substitution;
  const agenda = substitution.agenda;
  const lane = laneOf(substitution, index);
  for (let task = agenda.take(); task != NONE; task = agenda.take()) {
    const entries = <i64>runTask(substitution, lane, task);
    const couldShare = atomic.load<i32>(pass.idleAt) > 0 && agenda.ready > 1;
    if (atomic.sub<i64>(pass.budgetAt, entries) <= entries || couldShare) break;
  }
  atomic.add<i32>(pass.idleAt, 1);
}

export function finishLanes(pass: LanesPass): void {
  pass.idle = 0;
  if (pass.budget <= 0 || !pass.substitution.agenda.ready) pass.status = 1;
}
