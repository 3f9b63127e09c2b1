// Saves the sparse heat model. Usage: write_heat OUT.mat [grid points a side, 60] [sectors, 32]

#include <tpds/io.hpp>

#include "models/heat_cylinder.hpp"
#include "models/program.hpp"

int main(int argc, char** argv) {
  return models::run(argc, argv, [](const models::Arguments& arguments) {
    const tpds::Index side = models::count(arguments, 1, 60);
    tpds::io::save(arguments.at(0), models::heat_cylinder(side, side, models::count(arguments, 2, 32)));
  });
}
