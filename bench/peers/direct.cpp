// SuiteSparse's direct solvers, with their default settings. peer.ts has the commands.
// NAME does a whole solve, NAME-numeric factors on the last analysis and substitutes, and NAME-again only substitutes.
// The answer is nan where a solver does not take the matrix.

#include <cholmod.h>
#include <klu.h>
#include <umfpack.h>

#include <chrono>
#include <cmath>
#include <fstream>
#include <iostream>
#include <map>
#include <memory>
#include <string>
#include <vector>

// By columns, as all three want it. The conversion is not timed.
struct Problem {
  int size = 0;
  std::vector<int> starts, rows;
  std::vector<double> values, b, x;

  void load(int height, int entries) {
    std::ifstream file("problem.bin", std::ios::binary);
    const auto read = [&](auto& array) { file.read(reinterpret_cast<char*>(array.data()), array.size() * sizeof(array[0])); };
    std::vector<int> rowPtr(height + 1), colIdx(entries);
    std::vector<double> byRows(entries);
    size = height;
    b.resize(size);
    read(rowPtr), read(colIdx), read(byRows), read(b);
    starts.assign(size + 1, 0);
    for (int column : colIdx) starts[column + 1]++;
    for (int column = 0; column < size; column++) starts[column + 1] += starts[column];
    std::vector<int> next(starts);
    rows.resize(entries), values.resize(entries), x.assign(size, 0);
    for (int row = 0; row < size; row++) {
      for (int entry = rowPtr[row]; entry < rowPtr[row + 1]; entry++) {
        rows[next[colIdx[entry]]] = row;
        values[next[colIdx[entry]]++] = byRows[entry];
      }
    }
  }
} problem;

struct Solver {
  virtual ~Solver() = default;
  virtual bool analyse() = 0;
  virtual bool factor() = 0;
  virtual void substitute() = 0;
  virtual double entries() = 0;
};

// It reads one triangle, so the benchmark's check of the residual rules it out for an unsymmetric matrix.
struct Cholmod : Solver {
  cholmod_common common;
  cholmod_sparse matrix{};
  cholmod_dense b{}, *x = nullptr, *y = nullptr, *e = nullptr;
  cholmod_factor* factors = nullptr;

  Cholmod() {
    cholmod_start(&common);
    common.print = 0;
    const size_t size = problem.size;
    matrix = {size, size, problem.values.size(), problem.starts.data(), problem.rows.data(), nullptr, problem.values.data(),
              nullptr, 1, CHOLMOD_INT, CHOLMOD_REAL, CHOLMOD_DOUBLE, true, true};
    b = {size, 1, size, size, problem.b.data(), nullptr, CHOLMOD_REAL, CHOLMOD_DOUBLE};
  }
  ~Cholmod() {
    for (cholmod_dense* vector : {x, y, e}) cholmod_free_dense(&vector, &common);
    cholmod_free_factor(&factors, &common);
    cholmod_finish(&common);
  }
  bool analyse() override { return factors = cholmod_analyze(&matrix, &common); }
  bool factor() override { return cholmod_factorize(&matrix, factors, &common) && common.status == CHOLMOD_OK; }
  void substitute() override {
    cholmod_solve2(CHOLMOD_A, factors, &b, nullptr, &x, nullptr, &y, &e, &common);
    problem.x.assign(static_cast<double*>(x->x), static_cast<double*>(x->x) + problem.size);
  }
  double entries() override { return common.lnz; }
};

struct Umfpack : Solver {
  void *symbolic = nullptr, *numeric = nullptr;
  double info[UMFPACK_INFO], count = 0;
  const int *starts = problem.starts.data(), *rows = problem.rows.data();
  const double* values = problem.values.data();

  ~Umfpack() { umfpack_di_free_symbolic(&symbolic), umfpack_di_free_numeric(&numeric); }
  bool analyse() override { return !umfpack_di_symbolic(problem.size, problem.size, starts, rows, values, &symbolic, nullptr, info); }
  bool factor() override {
    umfpack_di_free_numeric(&numeric);
    const int status = umfpack_di_numeric(starts, rows, values, symbolic, &numeric, nullptr, info);
    count = info[UMFPACK_LNZ] + info[UMFPACK_UNZ] - problem.size;
    return !status;
  }
  void substitute() override { umfpack_di_solve(UMFPACK_A, starts, rows, values, problem.x.data(), problem.b.data(), numeric, nullptr, info); }
  double entries() override { return count; }
};

struct Klu : Solver {
  // Beyond this it is many times slower than the other two, and would only hold the benchmark up.
  static constexpr double MOST_FLOPS = 5e9;
  klu_common common;
  klu_symbolic* symbolic = nullptr;
  klu_numeric* numeric = nullptr;

  Klu() { klu_defaults(&common); }
  ~Klu() { klu_free_numeric(&numeric, &common), klu_free_symbolic(&symbolic, &common); }
  bool analyse() override {
    symbolic = klu_analyze(problem.size, problem.starts.data(), problem.rows.data(), &common);
    return symbolic && symbolic->est_flops < MOST_FLOPS;
  }
  bool factor() override {
    klu_free_numeric(&numeric, &common);
    return numeric = klu_factor(problem.starts.data(), problem.rows.data(), problem.values.data(), symbolic, &common);
  }
  void substitute() override {
    problem.x = problem.b;
    klu_solve(symbolic, numeric, problem.size, 1, problem.x.data(), &common);
  }
  double entries() override { return double(numeric->lnz) + numeric->unz + numeric->nzoff - problem.size; }
};

std::map<std::string, std::unique_ptr<Solver>> solvers;

bool run(const std::string& name) {
  const std::string library = name.substr(0, name.find('-')), phase = name.substr(library.size());
  auto& solver = solvers[library];
  if (phase.empty()) {
    solver.reset();
    solver.reset(library == "CHOLMOD" ? static_cast<Solver*>(new Cholmod) : library == "KLU" ? static_cast<Solver*>(new Klu) : new Umfpack);
    if (!solver->analyse()) return false;
  }
  if (phase != "-again" && !solver->factor()) return false;
  solver->substitute();
  return true;
}

int main() {
  std::cout << "CHOLMOD CHOLMOD-again UMFPACK UMFPACK-again KLU KLU-numeric KLU-again" << std::endl;
  std::cout.precision(12);
  std::string command, name;
  while (std::cin >> command) {
    double answer = 0;
    if (command == "load") {
      int rows, cols, entries;
      std::cin >> name >> rows >> cols >> entries;
      solvers.clear();
      problem.load(rows, entries);
    } else if (command == "save") {
      std::ofstream("result.bin", std::ios::binary).write(reinterpret_cast<char*>(problem.x.data()), problem.size * sizeof(double));
    } else if (command == "entries") {
      std::cin >> name;
      answer = solvers[name]->entries();
    } else {
      int threads, count;
      std::cin >> name >> threads >> count;
      bool works = true;
      const auto start = std::chrono::steady_clock::now();
      while (count-- && works) works = run(name);
      answer = works ? std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count() : NAN;
    }
    std::cout << answer << std::endl;
  }
}
