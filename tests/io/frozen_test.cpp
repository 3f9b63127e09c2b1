// The frozen program is compiled with these tests, whose templates it shares.
#define main frozen_api_1_1_main
#include "api/frozen_api_1_1.cpp"
#undef main

#include "helpers.hpp"

TEST_CASE("A program written against 1.1.0 runs, and opens that release's models", "[frozen]") {
  const io_test::Folder folder;
  std::string name = "frozen_api_1_1", models = TPDS_MODELS_DIR, scratch = folder.path().string();
  std::array arguments{name.data(), models.data(), scratch.data()};
  CHECK(frozen_api_1_1_main(3, arguments.data()) == 0);
}
