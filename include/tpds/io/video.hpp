#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tpds/core/parallel.hpp"
#include "tpds/io/check_output.hpp"
#include "tpds/io/detail/command.hpp"
#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/text_lines.hpp"
#include "tpds/io/pending_file.hpp"

namespace tpds::io {

/// RGB frames. Channel c at row y, column x of frame t is rgb[c + 3·(x + width·(y + height·t))].
struct Video {
  Index width = 0;
  Index height = 0;
  /// Frames a second.
  double frame_rate = 25;
  std::vector<std::uint8_t> rgb{};

  Index frame_count() const { return width > 0 && height > 0 ? std::ssize(rgb) / 3 / width / height : 0; }
};

struct VideoSelection {
  /// Seconds from the beginning.
  double start = 0;
  /// The most frames to read, or 0 for all.
  Index frames = 0;
  /// The size to scale to. With one of them 0 the shape on screen is kept, and with both the height too.
  Index width = 0;
  Index height = 0;
};

}  // namespace tpds::io

namespace tpds::detail {

// We open the files and ffmpeg gets them as its standard streams, so it never sees a name that it could take
// for an option, a protocol or a pattern. Unlike "pipe:", these can seek, as MP4 needs.
inline constexpr const char* ffmpeg_input = "file:/dev/fd/0";
inline constexpr const char* ffmpeg_output = "file:/dev/fd/1";

/// The limit of set_threads or OMP_NUM_THREADS, or 0 for ffmpeg's own choice.
inline std::string ffmpeg_threads() {
  const char* const setting = std::getenv("OMP_NUM_THREADS");
  const long chosen = chosen_threads,
             limit = chosen > 0 || setting == nullptr ? chosen : std::strtol(setting, nullptr, 10);
  constexpr long most_useful = 16;
  return std::to_string(std::clamp(limit, 0L, most_useful));
}

inline std::string ffmpeg_complaint(const CommandResult& result) {
  const std::string prefix = std::string(ffmpeg_input) + ": ";
  return result.complaint.substr(result.complaint.starts_with(prefix) ? prefix.size() : 0);
}

/// The mean frame rate or, where the container has none, the nominal one.
inline double probe_frame_rate(const std::filesystem::path& path, const ReadGuard& guard) {
  const InputFile file(path);
  std::string report;
  const auto result =
      run_command({.arguments = {"ffprobe", "-v", "error", "-protocol_whitelist", "file", "-select_streams",
                                 "v:0", "-show_entries", "stream=avg_frame_rate,r_frame_rate", "-of",
                                 "default=nw=1", ffmpeg_input},
                   .package = "ffmpeg",
                   .input_file = file.descriptor(),
                   .on_output = [&](std::string_view bytes) { report += bytes; }});
  if (!result.succeeded) guard.fail("not a video, or cut short: ", ffmpeg_complaint(result));
  for (const std::string_view key : {"avg_frame_rate=", "r_frame_rate="}) {
    for (WordLines lines(report); lines.advance();) {
      if (!lines.words()[0].starts_with(key)) continue;
      const std::string_view ratio = lines.words()[0].substr(key.size());
      const double frames = parse_whole<double>(ratio.substr(0, ratio.find('/'))).value_or(0);
      const double seconds = parse_whole<double>(ratio.substr(ratio.find('/') + 1)).value_or(0);
      if (frames > 0 && seconds > 0) return frames / seconds;
    }
  }
  guard.fail("has no video stream");
}

/// Gathers frames from a stream of PPM images, whose headers give the size after any rotation and scaling.
class PpmCollector {
 public:
  PpmCollector(io::Video& video, ReadGuard& guard) : video_(video), guard_(guard) {}

  void add(std::string_view bytes) {
    while (!bytes.empty()) {
      if (pixel_bytes_due_ == 0) {
        header_ += bytes.front();
        bytes.remove_prefix(1);
        if (std::count(header_.begin(), header_.end(), '\n') == 3) start_frame();
        continue;
      }
      const std::string_view pixels = bytes.substr(0, pixel_bytes_due_);
      video_.rgb.insert(video_.rgb.end(), pixels.begin(), pixels.end());
      pixel_bytes_due_ -= pixels.size();
      bytes.remove_prefix(pixels.size());
    }
  }

  bool is_between_frames() const { return pixel_bytes_due_ == 0 && header_.empty(); }

 private:
  void start_frame() {
    WordLines lines(header_);
    const bool is_ppm =
        lines.advance() && lines.words()[0] == "P6" && lines.advance() && lines.words().size() == 2;
    const Index width = is_ppm ? parse_whole<Index>(lines.words()[0]).value_or(0) : 0;
    const Index height = is_ppm ? parse_whole<Index>(lines.words()[1]).value_or(0) : 0;
    const bool resized = !video_.rgb.empty() && (width != video_.width || height != video_.height);
    if (width < 1 || height < 1 || resized)
      guard_.fail("ffmpeg gave the unexpected frame ", excerpt(header_));
    guard_.check_shape({height, width});
    const double bytes = element_count({height, width, 3});
    guard_.reserve(bytes, 2 * static_cast<double>(video_.rgb.size()));  // The vector doubles as it grows.
    video_.width = width;
    video_.height = height;
    pixel_bytes_due_ = static_cast<std::size_t>(bytes);
    header_.clear();
  }

  io::Video& video_;
  ReadGuard& guard_;
  std::string header_;
  std::size_t pixel_bytes_due_ = 0;
};

/// Gives square pixels, by stretching the rows of any others, and then the size asked for.
inline std::string scale_filter(const io::VideoSelection& selection) {
  const Index width = selection.width, height = selection.height;
  if (width > 0 && height > 0) return message("scale=", width, ":", height);
  if (width > 0) return message("scale=", width, ":'max(1,round(", width, "/dar))'");
  if (height > 0) return message("scale='max(1,round(", height, "*dar))':", height);
  return "scale='max(1,round(iw*sar))':ih";
}

/// `timing` is the option that leaves frames as they come.
inline std::vector<std::string> decode_arguments(const io::VideoSelection& selection, const char* timing) {
  std::vector<std::string> arguments{"ffmpeg", "-nostdin", "-v", "error", "-protocol_whitelist", "file"};
  const auto add = [&](std::initializer_list<std::string> more) { arguments.insert(arguments.end(), more); };
  // One set of filters keeps the first frame's size, and its count, where the size changes midway.
  add({"-filter_threads", ffmpeg_threads(), "-threads", ffmpeg_threads(), "-reinit_filter", "0"});
  if (selection.start > 0) add({"-ss", message(std::fixed, selection.start)});
  // Without passthrough, ffmpeg repeats or drops frames to keep to a rate.
  add({"-i", ffmpeg_input, "-map", "0:v:0", timing, "passthrough"});
  if (selection.frames > 0) add({"-frames:v", std::to_string(selection.frames)});
  // Each frame gets a second of its own, as ffmpeg complains where two round to one time.
  add({"-vf", scale_filter(selection) + ",settb=1,setpts=N"});
  add({"-threads", "1", "-pix_fmt", "rgb24", "-c:v", "ppm", "-f", "image2pipe", "pipe:1"});
  return arguments;
}

/// -fps_mode came with ffmpeg 5.1, and -vsync is due to go.
inline const char* timing_option() {
  std::string help;
  run_command({.arguments = {"ffmpeg", "-nostdin", "-hide_banner", "-h", "long"},
               .package = "ffmpeg",
               .on_output = [&](std::string_view bytes) { help += bytes; }});
  return help.find("-fps_mode") != std::string::npos ? "-fps_mode" : "-vsync";
}

}  // namespace tpds::detail

namespace tpds::io {

/// Decodes frames of a local file through ffmpeg, each once and with square pixels, however they are timed. A
/// video that ends early gives fewer than asked for.
///
/// @throws MissingProgram without ffmpeg; FileError if there is no frame or the file is damaged;
///         LimitExceeded once the frames outgrow the limits.
inline Video read_video(const std::filesystem::path& path, const VideoSelection& selection = {},
                        const Limits& limits = {}) {
  detail::require_non_negative("the start time", selection.start);
  detail::require_at_least("the frame count", selection.frames, 0);
  detail::require_at_least("the width", selection.width, 0);
  detail::require_at_least("the height", selection.height, 0);
  detail::ReadGuard guard(path.string(), limits);
  guard.reserve(0, detail::element_count({selection.height, selection.width, 3}));
  Video video{.frame_rate = detail::probe_frame_rate(path, guard)};
  detail::PpmCollector collector(video, guard);
  const detail::InputFile file(path);
  const auto result =
      detail::run_command({.arguments = detail::decode_arguments(selection, detail::timing_option()),
                           .package = "ffmpeg",
                           .input_file = file.descriptor(),
                           .on_output = [&](std::string_view bytes) { collector.add(bytes); }});
  // ffmpeg exits with 0 at the end of a file that is cut short, but it does complain.
  const bool has_all = selection.frames > 0 && video.frame_count() == selection.frames;
  if (!result.succeeded || !collector.is_between_frames() || (!has_all && !result.complaint.empty())) {
    guard.fail("ffmpeg stopped after ", video.frame_count(), " frames: ", detail::ffmpeg_complaint(result));
  }
  if (video.rgb.empty()) guard.fail("has no frames from ", selection.start, " s on");
  return video;
}

/// Encodes frames as H.264 in .mp4. An odd width or height gains one black line, as players require.
///
/// @throws MissingProgram without ffmpeg; FileError otherwise, leaving any earlier file whole.
inline void write_video(const std::filesystem::path& path, const Video& video) {
  detail::output_extension(path, OutputKind::video);
  if (video.frame_count() < 1 ||
      video.frame_count() * video.height * video.width * 3 != std::ssize(video.rgb)) {
    throw InvalidArgument("the video has ", video.rgb.size(), " bytes; expected whole RGB frames of ",
                          video.width, "x", video.height);
  }
  if (!(video.frame_rate > 0) || std::isinf(video.frame_rate)) {
    throw InvalidArgument("the frame rate is ", video.frame_rate, "; expected a finite number above 0");
  }
  detail::PendingFile pending(path);
  const std::string size = detail::message(video.width, "x", video.height);
  const std::string rate = detail::exact_text(video.frame_rate);
  const std::string threads = detail::ffmpeg_threads();
  // clang-format off
  const auto result = detail::run_command({
      .arguments = {"ffmpeg", "-nostdin", "-v", "error", "-xerror", "-filter_threads", threads,
                    "-f", "rawvideo", "-pixel_format", "rgb24", "-video_size", size, "-framerate", rate,
                    "-i", "pipe:0", "-threads", threads,
                    "-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2", "-c:v", "libx264", "-crf", "16", "-pix_fmt", "yuv420p",
                    "-f", "mp4", "-y", detail::ffmpeg_output},
      .package = "ffmpeg",
      .input = {reinterpret_cast<const char*>(video.rgb.data()), video.rgb.size()},
      .output_file = pending.descriptor()});
  // clang-format on
  // Some versions exit with 0 after failing to write the end of the file.
  if (!result.succeeded || !result.complaint.empty()) {
    detail::fail_on_file("write", path, "ffmpeg failed: " + result.complaint);
  }
  pending.commit();
}

}  // namespace tpds::io
