// One product, or the reason why there is none.

#include <iostream>
#include <tpds/tensor/tensor3.hpp>

int main() {
  try {
    const auto one = tpds::tensor3<double>::identity(2, 2);
    std::cout << (one * one).to_vector().at(0) << '\n';
  } catch (const tpds::Error& error) {
    std::cout << error.what() << '\n';
  }
}
