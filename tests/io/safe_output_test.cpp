#include <sys/resource.h>

#include <csignal>

#include "helpers.hpp"

namespace io_test {

TEST_CASE("an output that cannot be written is found early", "[io]") {
  const Folder folder;
  const auto input = folder.save("in.mat", "model");
  const auto refused = [&](const fs::path& output, const fs::path& source, const char* cause) {
    check_refused([&] { io::check_output(output, io::OutputKind::variables, {source}); }, cause);
  };
  io::check_output(folder / "out.MAT", io::OutputKind::variables, {input});
  CHECK(folder.file_count() == 1);
  fs::create_symlink("in.mat", folder / "soft.mat");
  fs::create_hard_link(input, folder / "hard.mat");
  fs::create_symlink(folder.save("A.mtx", "matrix"), folder / "member.mat");
  fs::create_symlink("loop.mat", folder / "loop.mat");
  fs::create_directory(folder / "folder.mat");
  for (const char* name : {"./in.mat", "soft.mat", "hard.mat"}) refused(folder / name, input, "is the input");
  refused(folder / "member.mat", folder.path(), "is the input");
  refused(folder / "out.txt", input, ".mat or .npz");
  refused(folder / "absent/out.mat", input, "No such file");
  refused(folder / "folder.mat", input, "not a regular file");
  refused(folder / "loop.mat", input, "cannot write");
}

TEST_CASE("replacing a file keeps its permissions and the link to it", "[io]") {
  const Folder folder;
  const auto mode = fs::perms::owner_read | fs::perms::owner_write | fs::perms::group_write;
  fs::permissions(folder.save("real", "old"), mode);
  fs::create_symlink("real", folder / "link");
  io::write_file(folder / "link", "new");
  CHECK(contents(folder / "real") == "new");
  CHECK(fs::status(folder / "real").permissions() == mode);
  CHECK(folder.file_count() == 2);
}

TEST_CASE("a full disk leaves the earlier output whole", "[io]") {
  for (const std::string& extension : variable_extensions()) {
    const Folder folder;
    const fs::path path = folder / ("x" + extension);
    io::write_variables(path, sample_variables());
    const rlim_t size = fs::file_size(path);
    folder.save("x" + extension, "earlier");
    for (const rlim_t room : {rlim_t{0}, rlim_t{128}, size / 2, size - 1}) {
      CAPTURE(extension, room);
      CHECK(status_in_child([&] {
              const rlimit cap{room, room};
              if (std::signal(SIGXFSZ, SIG_IGN) == SIG_ERR || setrlimit(RLIMIT_FSIZE, &cap) != 0)
                return false;
              try {
                io::write_variables(path, sample_variables());
              } catch (const FileError&) {
                return true;
              }
              return false;
            }) == 0);
      CHECK(contents(path) == "earlier");
      CHECK(folder.file_count() == 1);
    }
  }
}

TEST_CASE("a signal leaves the earlier output whole, and a handler can tidy up", "[io]") {
  const int number = GENERATE(SIGTERM, SIGKILL);
  const Folder folder;
  const fs::path path = folder.save("x.mat", "earlier");
  const int status = status_in_child([&] {
    std::signal(SIGTERM, [](int) {
      io::remove_pending_files();
      _exit(0);
    });
    tpds::detail::PendingFile pending(path);
    pending.write("half");
    std::raise(number);
    return false;
  });
  CHECK((status == 0) == (number == SIGTERM));
  CHECK(contents(path) == "earlier");
  CHECK(folder.file_count() == (number == SIGTERM ? 1 : 2));
}

}  // namespace io_test
