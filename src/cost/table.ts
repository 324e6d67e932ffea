// Every number by which `solve` and `eigs` choose between iterating and factoring. Costs are nanoseconds on one core of a
// Zen 5, fitted to finite-element matrices in their mesher's numbering. No clock and no count of threads enters a choice, so
// every machine makes the same one.

export const COST = {
  /** A product, with the steps on vectors that go with it. */
  product: { entry: 0.55, row: 4.5 },
  /** The rows of a node share their columns, so a cycle of multigrid and an analysis take only this share of their time. */
  nodesShare: 0.55,
  /** In products: to set a preconditioner up, and to apply it. */
  ilu0: { setUp: 250, apply: 2.5 },
  amg: { setUp: 150, apply: 7 },
  /** Its set-up builds two hierarchies, and iterates with the first. */
  adaptiveAmg: { setUp: 700, apply: 9 },
  schur: { setUp: 300, apply: 4 },
  /** Multigrid's code is compiled when it is first used, which a small system does not repay. */
  multigridStart: 2e7,
  /** Packing costs 3 to 15 products, and saves a third of each. */
  productsWorthPacking: 60,

  /** Multigrid's iterations on an M-matrix, for which it is made, and the further ones for each unit of `coupling` above 1. */
  multigridIterations: { least: 12, perCoupling: 35 },
  /** With the rotations of an elastic body, it takes this share of those. */
  rotationsShare: 0.5,
  /** With "schur", counted in products. Convection in the block that is no constraint slows it, and may stall it. */
  schurIterations: { symmetric: 45, unsymmetric: 150 },
  /** ILU(0) takes this share of Jacobi's iterations. */
  incompleteShare: 0.33,
  /** Nothing cheap predicts LSQR. A well-conditioned fit takes about so many iterations. */
  lsqrIterations: 50,

  /** To scale, order and analyse a matrix. */
  analysis: { entry: 100, row: 1000 },
  /** A floating-point operation of the factorization. For an entry of the factors: to make it, and to use it in one solve. */
  operation: 0.05,
  factorEntry: 30,
  substitution: 3,
  /** The least that the factors of a mesh take: entries for each row, and operations over w³, where w unknowns cut it in two. */
  mesh: { entriesPerRow: 30, workPerCube: 5 },
  /** Where that guess speaks against factoring, the analysis is made only if this many times its cost is at stake. */
  worthAnalysing: 5,
  /** A row so many times as long as the mean is a hub, as in a circuit. The guess then says nothing, so a brief analysis is made. */
  hubs: { rowLength: 20, briefAnalysis: 3.5e8 },

  /**
   * What an x as exact as f64 allows is worth paying. A small residual may hide a large error unless the matrix is
   * well-conditioned. Even then, x may have tiny elements that matter, and a small system's caller would not notice the saving.
   */
  exactness: { doubtful: 2e8, small: 1e8 },
  smallRows: 20_000,
  /** Rows that differ in size by more than this make a matrix doubtful, however dominant its diagonal. */
  evenRows: 1e6,
  /** A solver that is set up ahead is taken to get so many right-hand sides. */
  expectedSolves: 20,
  /** A residual may rest or rise before it falls. So an iteration may use this share of its rival's cost, whatever its rate. */
  patience: 0.15,

  /** An iteration of LOBPCG, for each vector: so many products, and so much for each element of the whole block. */
  lobpcg: { products: 4, element: 3 },
  /** What `eigs` pays for factors before it tries LOBPCG, which does well only on the largest eigenvalues of a plain matrix. */
  eigenFactors: { usually: 7e9, forLargest: 4e8 },
};

export function costOfProduct({ rows, entries }: { rows: number; entries: number }): number {
  return COST.product.entry * entries + COST.product.row * rows;
}
