#include <csignal>

#include "helpers.hpp"
#include "tpds/io/figure.hpp"
#include "tpds/io/video.hpp"

namespace io_test {
namespace {

using tpds::detail::run_command;

bool is_installed(const std::string& program) {
  try {
    run_command({.arguments = {program, "-h"}, .package = program});
    return true;
  } catch (const io::MissingProgram&) {
    WARN(program << " is not installed, so its tests do not run");
    return false;
  }
}

/// Sets what the process does about its children, as a host may.
class ChildSignal {
 public:
  explicit ChildSignal(void (*handler)(int)) : before_(std::signal(SIGCHLD, handler)) {}
  ~ChildSignal() { std::signal(SIGCHLD, before_); }
  ChildSignal(const ChildSignal&) = delete;
  ChildSignal& operator=(const ChildSignal&) = delete;

 private:
  void (*before_)(int);
};

void reap_all(int /*signal*/) {
  while (waitpid(-1, nullptr, WNOHANG) > 0) continue;
}

/// Frame t is one colour, with red 20·t.
io::Video ramp_video(Index width, Index height) {
  io::Video video{.width = width, .height = height, .frame_rate = 12.5};
  for (int frame = 0; frame < 10; ++frame) {
    for (Index pixel = 0; pixel < width * height; ++pixel) {
      video.rgb.insert(video.rgb.end(), {static_cast<std::uint8_t>(20 * frame), 60, 180});
    }
  }
  return video;
}

}  // namespace

TEST_CASE("a program gets its arguments as they are, and any amount of input", "[io]") {
  const ChildSignal host(std::array{SIG_DFL, SIG_IGN, &reap_all}[GENERATE(0U, 1U, 2U)]);
  std::string output;
  const auto collect = [&](std::string_view bytes) { output += bytes; };
  CHECK(run_command(
            {.arguments = {"printf", "%s", "$HOME; `a b` *"}, .package = "coreutils", .on_output = collect})
            .succeeded);
  CHECK(output == "$HOME; `a b` *");
  output.clear();
  const std::string input(1 << 20, 'x');
  CHECK(run_command({.arguments = {"cat"}, .package = "coreutils", .input = input, .on_output = collect})
            .succeeded);
  CHECK(output.size() == input.size());
}

TEST_CASE("a program that fails, is missing or is abandoned does no harm", "[io]") {
  const ChildSignal host(std::array{SIG_DFL, SIG_IGN, &reap_all}[GENERATE(0U, 1U, 2U)]);
  CHECK(run_command({.arguments = {"sh", "-c", "kill $$"}, .package = "dash"}).complaint ==
        "it was stopped by signal 15");
  const std::string unread(1 << 20, 'x');
  const auto result = run_command({.arguments = {"false"}, .package = "coreutils", .input = unread});
  CHECK_FALSE(result.succeeded);
  CHECK(result.complaint == "it exited with status 1");
  check_refused<io::MissingProgram>(
      [] { run_command({.arguments = {"tpds-absent"}, .package = "absent-bin"}); }, "apt install absent-bin");
  const auto cancel = [](std::string_view) { throw tpds::Cancelled(); };
  CHECK_THROWS_AS(run_command({.arguments = {"yes"}, .package = "coreutils", .on_output = cancel}),
                  tpds::Cancelled);
}

TEST_CASE("a figure's text stays text", "[io]") {
  if (!is_installed("gnuplot")) return;
  const Folder folder;
  const std::string text = "a_1 `echo b` @c $d \\n 'e' ; 100%";
  const io::Series series{.label = text, .x = {1, 2, 3, 4}, .y = {1, 0, std::nan(""), 1e-9}};
  const io::Panel panel{
      .title = text, .x = {.label = text}, .y = {.label = text, .log = true}, .series = {series}};
  io::write_figure(folder / "'`a`\".SVG", {.title = text, .panels = {panel}});
  const std::string svg = contents(folder / "'`a`\".SVG");
  int appearances = 0;
  for (auto at = svg.find(text + "</text>"); at != std::string::npos; at = svg.find(text + "</text>", at + 1))
    ++appearances;
  CHECK(appearances == 5);
}

TEST_CASE("figures draw flat, single and absent data", "[io]") {
  if (!is_installed("gnuplot")) return;
  const Folder folder;
  io::Figure figure;
  for (const bool log : {false, true}) {
    for (const io::Series& series : {io::Series{}, io::Series{.x = {1, 2}, .y = {0, 0}},
                                     io::Series{.x = {1}, .y = {1}, .style = io::SeriesStyle::points}}) {
      figure.panels.push_back({.x = {.log = log}, .y = {.log = log}, .series = {series}});
    }
  }
  io::write_figure(folder / "x.png", figure);
  const std::string drawn = contents(folder / "x.png");
  CHECK(drawn.starts_with("\x89PNG"));
  figure.panels[1].series[0].x.pop_back();
  check_refused<InvalidArgument>([&] { io::write_figure(folder / "x.png", figure); }, "1 x and 2 y");
  CHECK(contents(folder / "x.png") == drawn);
  check_refused([&] { io::write_figure(folder / "x.pdf", figure); }, ".png or .svg");
}

TEST_CASE("video survives a round trip at an odd size, under any name", "[io]") {
  if (!is_installed("ffmpeg")) return;
  const Folder folder;
  const fs::path path = folder / "-concat:a|b %d.mp4";
  io::write_video(path, ramp_video(33, 17));
  const io::Video whole = io::read_video(path);
  CHECK(std::vector{whole.width, whole.height, whole.frame_count()} == std::vector<Index>{34, 18, 10});
  CHECK(whole.frame_rate == 12.5);

  // 0.18 s lies between frames 2 and 3.
  const io::Video part = io::read_video(path, {.start = 0.18, .frames = 4, .width = 17});
  REQUIRE(std::vector{part.width, part.height, part.frame_count()} == std::vector<Index>{17, 9, 4});
  for (std::size_t frame = 0; frame < 4; ++frame) {
    const std::size_t corner = frame * part.rgb.size() / 4;
    CHECK(std::abs(part.rgb[corner] - 20 * static_cast<int>(frame + 3)) < 8);
    CHECK(std::abs(part.rgb[corner + 2] - 180) < 8);
  }
  check_refused([&] { io::read_video(path, {.start = 60}); }, "no frames from 60 s");
  check_refused<LimitExceeded>([&] { io::read_video(path, {}, {.max_bytes = 5000}); }, "max_bytes");
  check_refused([&] { io::read_video(folder.save("cut.mp4", contents(path).substr(0, 900))); }, "cut short");
  check_refused([&] { io::read_video("pipe:0"); }, "No such file");
  check_refused<InvalidArgument>([&] { io::write_video(path, {.width = 2, .height = 2}); },
                                 "whole RGB frames");
}

#ifdef TPDS_DATA_DIR
TEST_CASE("a real clip decodes at a chosen time and size", "[io]") {
  if (!is_installed("ffmpeg")) return;
  const io::Video video = io::read_video(fs::path(TPDS_DATA_DIR) / "video/car-detection.mp4",
                                         {.start = 4.5, .frames = 3, .width = 160, .height = 120});
  CHECK(std::ssize(video.rgb) == Index{3} * 160 * 120 * 3);
  CHECK(video.frame_rate == 12.5);
}
#endif

}  // namespace io_test
