import { createAssembler, type Csr } from "segsum";

/** The consistent mass matrix of trilinear elements on a cube of side³ nodes, with a density that varies tenfold. */
export function mass(side: number): Csr {
  const assembler = createAssembler({ rows: side ** 3, cols: side ** 3 });
  const corners = [0, 1, 2, 3, 4, 5, 6, 7];
  const offsets = corners.map(
    (corner) => (corner & 1) + side * ((corner >> 1) & 1) + side ** 2 * (corner >> 2),
  );
  // Each axis along which two corners differ halves their entry.
  const element = corners.flatMap((i) =>
    corners.map((j) => 2 ** -[1, 2, 4].filter((axis) => (i ^ j) & axis).length),
  );
  for (let first = 0; first < side ** 2 * (side - 1); first++) {
    if (first % side === side - 1 || Math.floor(first / side) % side === side - 1) continue;
    const nodes = offsets.map((offset) => first + offset);
    const density = 10 ** (Math.sin(first) / 2);
    assembler.addBlock(
      nodes,
      nodes,
      element.map((value) => density * value),
    );
  }
  return assembler.finish();
}
