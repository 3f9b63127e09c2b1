// Our side of the comparison. Usage: contender METHOD IN.mat OUT.mat ORDER HORIZON
//
// It times the whole trip from plain arrays to plain arrays, saves the model, and prints the times as JSON.

#include <tpds/io/model_file.hpp>
#include <tpds/tpds.hpp>

#include "models/program.hpp"

namespace {

#ifdef CONTENDER_FLOAT
using Number = float;
#else
using Number = double;
#endif
using Tensor = tpds::tensor3<Number>;
using tpds::Index;

/// An array of the file, before any FFT.
class Input {
 public:
  Input(const tpds::io::Variables& file, const char* name) {
    if (!file.contains(name)) return;
    const tpds::io::Array array = tpds::io::to_dense(file.array(name));
    entries_.assign(array.real.begin(), array.real.end());
    for (Index axis = 0; axis < 4; ++axis) extents_.push_back(array.extent(axis));
  }

  Tensor tensor(Index k = 0) const {
    return {extents_.at(0), extents_[1], extents_[2],
            entries_.data() + k * extents_[0] * extents_[1] * extents_[2]};
  }

  std::vector<Tensor> sequence() const {
    std::vector<Tensor> terms;
    for (Index k = 0; k < extents_.at(3); ++k) terms.push_back(tensor(k));
    return terms;
  }

 private:
  std::vector<Number> entries_;
  std::vector<Index> extents_;
};

void contend(const models::Arguments& arguments) {
  const std::string& method = arguments.at(0);
  auto file = tpds::io::read_variables(arguments.at(1));
  const Input a(file, "A"), b(file, "B"), c(file, "C"), z(file, "Z");
  const tpds::TimeBase time(file.array("Ts").real.at(0));
  file = {};
  const tpds::Truncation rule = tpds::order(models::count(arguments, 3, 20));
  const Index horizon = models::count(arguments, 4, 19);

  const auto reduce = [&] {
    if (method == "tera") return tpds::tera(z.sequence(), rule, {.horizon = horizon});
    const tpds::TPDS<Number> system(a.tensor(), b.tensor(), c.tensor(), time);
    if (method == "tbpod") return tpds::tbpod(system, rule, {.horizon = horizon});
    return method == "bt" ? tpds::bt(system, rule) : tpds::tbt(system, rule);
  };
  tpds::TPDS<Number> reduced;
  std::cout << R"({"blas": ")" << tpds::backend() << R"(", "seconds": [)";
  const models::Stopwatch total;
  for (const char* separator = ""; total.seconds() < 0.7; separator = ", ") {
    const models::Stopwatch watch;
    reduced = reduce().system;
    const std::array arrays{reduced.A().to_vector(), reduced.B().to_vector(), reduced.C().to_vector()};
    std::cout << separator << watch.seconds();
  }
  std::cout << "]}\n";
  tpds::io::save(arguments.at(2), reduced);
}

}  // namespace

int main(int argc, char** argv) { return models::run(argc, argv, contend); }
