// The frozen program is compiled with these tests, as its time would go on tpds/cyclic.hpp a second time.
#define main frozen_cyclic_1_1_main
#include "api/frozen_cyclic_1_1.cpp"
#undef main

#include "support/catch.hpp"

TEST_CASE("A program written against tpds::cyclic 1.1.0 runs", "[frozen]") {
  CHECK(frozen_cyclic_1_1_main() == 0);
}
