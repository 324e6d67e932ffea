// The undirected graph of a matrix, on which orderings work.

import { Ints, NONE } from "../common/ints";
import { beginLayout, endLayout, takeInts } from "../common/layout";
import { Matrix } from "../common/records";

/** No loops and no repeats. Each edge is listed at both ends. A vertex stands for as many unknowns as it weighs. */
@unmanaged
export class Graph {
  size: i32;
  starts: Ints;
  neighbours: Ints;
  weights: Ints;
}

/** `ends` is the room for neighbours. */
export function layOutGraph(graph: Graph, size: i32, ends: i32): f64 {
  beginLayout(graph);
  graph.size = size;
  graph.starts = takeInts(size + 2);
  graph.weights = takeInts(size);
  graph.neighbours = takeInts(ends + 1);
  return endLayout();
}

/**
 * The quick way to the graph of a matrix whose rows are sorted and whose pattern is symmetric. It returns the number of
 * edge ends, or NONE for any other matrix. `cursors` is room for a word for each row.
 */
export function graphOfSymmetric(matrix: Matrix, graph: Graph, cursors: Ints): i32 {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  const starts = graph.starts;
  const neighbours = graph.neighbours;
  const size = graph.size;
  let ends = 0;
  let unanswered = 0;
  for (let row = 0; row < size; row++) {
    starts[row] = ends;
    graph.weights[row] = 1;
    let entry = rowPtr[row];
    const end = rowPtr[row + 1];
    let previous = NONE;
    // Each entry left of the diagonal must be the next unanswered one of the row that it mirrors.
    for (; entry < end && columns[entry] < row; entry++, unanswered--) {
      const column = columns[entry];
      const mirror = cursors.bump(column);
      if (column <= previous || mirror >= starts[column + 1] || neighbours[mirror] != row) return NONE;
      neighbours[ends++] = previous = column;
    }
    cursors[row] = ends;
    if (entry < end && columns[entry] == row) entry++;
    for (previous = row; entry < end; entry++, unanswered++) {
      if (columns[entry] <= previous) return NONE;
      neighbours[ends++] = previous = columns[entry];
    }
  }
  starts[size] = ends;
  return unanswered ? NONE : ends;
}

/**
 * The graph of B + Bᵀ, where B has column j of the matrix in the place vertexOfColumn[j]. With `blockOf`, edges between
 * blocks are left out. The graph needs room for twice the entries. Of 2·size steps, the first half count each row's edges and
 * the second half list them. This takes a range of those steps.
 */
export function listEdges(
  matrix: Matrix,
  vertexOfColumn: Ints,
  blockOf: Ints,
  graph: Graph,
  first: i32,
  stop: i32,
): void {
  const rowPtr = Ints.at(matrix.rowPtr);
  const columns = Ints.at(matrix.colIdx);
  const neighbours = graph.neighbours;
  const size = graph.size;
  // One place further on, so that advancing each start leaves the final starts behind.
  const next = graph.starts.from(1);
  if (!first) graph.starts.clear(size + 1);
  for (let step = first; step < stop; step++) {
    if (step == size) next.accumulate(size);
    const row = step < size ? step : step - size;
    const lists = step >= size;
    const block = blockOf ? blockOf[row] : 0;
    // No edge of this row ends at it, so its own place can stay in a register.
    let here = next[row];
    for (let entry = rowPtr[row], end = rowPtr[row + 1]; entry < end; entry++) {
      const other = vertexOfColumn ? vertexOfColumn[columns[entry]] : columns[entry];
      if (other == row || (blockOf && blockOf[other] != block)) continue;
      const there = next.bump(other);
      if (lists) {
        neighbours[here] = other;
        neighbours[there] = row;
      }
      here++;
    }
    next[row] = here;
  }
}

/** Completes that graph, and returns its number of edge ends. `marks` is room for a word for each vertex. */
export function dropRepeatedEdges(graph: Graph, marks: Ints): i32 {
  const neighbours = graph.neighbours;
  const next = graph.starts.from(1);
  marks.fillWithNone(graph.size);
  let ends = 0;
  for (let vertex = 0, edge = 0; vertex < graph.size; vertex++) {
    for (const end = next[vertex]; edge < end; edge++) {
      const other = neighbours[edge];
      neighbours[ends] = other;
      ends += <i32>(marks[other] != vertex);
      marks[other] = vertex;
    }
    next[vertex] = ends;
    graph.weights[vertex] = 1;
  }
  return ends;
}
