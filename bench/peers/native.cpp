// The native peers: a plain OpenMP loop, Eigen where it is installed, and the memory floor.
// It answers one line for each line of input; peer.ts has the commands.

#include <omp.h>

#include <chrono>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

#if __has_include(<Eigen/Sparse>)
#include <Eigen/Sparse>
#define HAS_EIGEN
#endif

template <class T>
std::vector<T> readArray(std::ifstream& file, size_t count) {
  std::vector<T> array(count);
  file.read(reinterpret_cast<char*>(array.data()), count * sizeof(T));
  return array;
}

// Reads every byte once, with no dependence between loads.
template <class T>
uint64_t touch(const std::vector<T>& array) {
  const char* bytes = reinterpret_cast<const char*>(array.data());
  const long words = array.size() * sizeof(T) / 8;
  uint64_t seen = 0;
#pragma omp parallel for schedule(static) reduction(^ : seen)
  for (long index = 0; index < words; index++) {
    uint64_t word;
    std::memcpy(&word, bytes + 8 * index, 8);
    seen ^= word;
  }
  return seen;
}

template <class T>
struct Problem {
  int rows = 0, cols = 0;
  std::vector<int> rowPtr, colIdx;
  std::vector<T> values, x, y;
  volatile uint64_t sink = 0;

  void load(std::ifstream& file, int height, int width, int entries) {
    rows = height;
    cols = width;
    rowPtr = readArray<int>(file, rows + 1);
    colIdx = readArray<int>(file, entries);
    values = readArray<T>(file, entries);
    x = readArray<T>(file, cols);
    y.assign(rows, 0);
  }

  void loop() {
    const int *starts = rowPtr.data(), *columns = colIdx.data();
    const T *numbers = values.data(), *in = x.data();
    T* out = y.data();
#pragma omp parallel for schedule(static)
    for (int row = 0; row < rows; row++) {
      T sum = 0;
      for (int entry = starts[row]; entry < starts[row + 1]; entry++) sum += numbers[entry] * in[columns[entry]];
      out[row] = sum;
    }
  }

  void run(const std::string& name) {
    if (name == "OpenMP") loop();
    if (name == "floor") sink = touch(rowPtr) ^ touch(colIdx) ^ touch(values);
#ifdef HAS_EIGEN
    using Sparse = Eigen::SparseMatrix<T, Eigen::RowMajor>;
    using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
    Eigen::Map<const Sparse> matrix(rows, cols, values.size(), rowPtr.data(), colIdx.data(), values.data());
    Eigen::Map<const Vector> in(x.data(), cols);
    Eigen::Map<Vector> out(y.data(), rows);
    if (name == "Eigen") out.noalias() = matrix * in;
    if (name == "Eigen-CG") {
      Eigen::ConjugateGradient<Sparse, Eigen::Lower | Eigen::Upper, Eigen::IdentityPreconditioner> solver;
      out = solver.setTolerance(1e-8).compute(matrix).solve(in);
    }
#endif
  }

  void save(const std::string& path) {
    std::ofstream(path, std::ios::binary).write(reinterpret_cast<char*>(y.data()), y.size() * sizeof(T));
  }
};

int main() {
#ifdef HAS_EIGEN
  std::cout << "OpenMP floor Eigen Eigen-CG" << std::endl;
#else
  std::cout << "OpenMP floor" << std::endl;
#endif
  Problem<double> wide;
  Problem<float> narrow;
  std::string command, name, precision;
  while (std::cin >> command) {
    double answer = 0;
    if (command == "load") {
      int rows, cols, entries;
      std::cin >> precision >> rows >> cols >> entries;
      std::ifstream file("problem.bin", std::ios::binary);
      precision == "f64" ? wide.load(file, rows, cols, entries) : narrow.load(file, rows, cols, entries);
    } else if (command == "save") {
      precision == "f64" ? wide.save("result.bin") : narrow.save("result.bin");
    } else {
      int threads, count;
      std::cin >> name >> threads >> count;
      omp_set_num_threads(threads);
      const auto start = std::chrono::steady_clock::now();
      while (count--) precision == "f64" ? wide.run(name) : narrow.run(name);
      answer = std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count();
    }
    std::cout << answer << std::endl;
  }
}
