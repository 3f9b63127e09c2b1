#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/model_file.hpp"
#include "tpds/io/video.hpp"
#include "tpds/reduce/era.hpp"
#include "tpds/system/simulation.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

/// A clip as the impulse response of a TPDS: frame k is mean_frame + C*Aᵏ*B, a height×width×3 tensor of
/// levels from 0 to 255.
template <Scalar T>
struct VideoModel {
  ReducedTPDS<T> reduced;
  tensor3<T> mean_frame;

  /// The numbers that the model and its mean frame need.
  Index parameter_count() const {
    return reduced.system.parameter_count() + mean_frame.rows() * mean_frame.cols() * mean_frame.tubes();
  }
};

/// The peak signal-to-noise ratio in dB, of a whole clip and of each frame. It is capped at 100.
struct Psnr {
  double overall = 0;
  std::vector<double> by_frame;
};

}}  // namespace tpds::io

namespace tpds::detail { inline namespace TPDS_ABI {

/// Calls visit(place in the video, place in the tensor) for each level of frame t.
template <class Visit>
void for_each_level(const io::Video& video, Index t, const Visit& visit) {
  for (Index y = 0; y < video.height; ++y) {
    for (Index x = 0; x < video.width; ++x) {
      for (Index c = 0; c < 3; ++c)
        visit(static_cast<size_t>(c + 3 * (x + video.width * (y + video.height * t))),
              static_cast<size_t>(y + video.height * (x + video.width * c)));
    }
  }
}

inline void require_same_size(const io::Video& a, const io::Video& b) {
  if (a.width == b.width && a.height == b.height && a.rgb.size() == b.rgb.size()) return;
  throw InvalidArgument("the videos are ", a.width, "x", a.height, " with ", a.frame_count(), " frames and ",
                        b.width, "x", b.height, " with ", b.frame_count(), "; expected the same");
}

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

/// Removes the mean frame and identifies the rest by T-ERA. The sample time is that of one frame.
template <std::floating_point T = double>
VideoModel<T> identify_video(const Video& video, const Truncation& rule, EraOptions options = {}) {
  const Index count = video.frame_count(), levels = 3 * video.width * video.height;
  detail::require_at_least("the number of frames", count, 2);
  detail::require_memory(
      6 * static_cast<double>(levels * count) * sizeof(T), "a model of this video",
      "take fewer frames (VideoSelection::frames) or a smaller size (VideoSelection::width)");
  std::vector<T> mean(static_cast<size_t>(levels)), frame = mean;
  for (Index t = 0; t < count; ++t)
    detail::for_each_level(video, t, [&](size_t from, size_t to) { mean[to] += video.rgb[from]; });
  for (T& level : mean) level /= static_cast<T>(count);
  std::vector<tensor3<T>> frames;
  for (Index t = 0; t < count; ++t) {
    detail::for_each_level(video, t, [&](size_t from, size_t to) { frame[to] = video.rgb[from] - mean[to]; });
    frames.emplace_back(video.height, video.width, 3, frame.data());
  }
  if (options.time == discrete) options.time = TimeBase(1 / video.frame_rate);
  return {tera(frames, rule, options), {video.height, video.width, 3, mean.data()}};
}

/// The model's first `count` frames, rounded and clipped to 8 bits.
template <std::floating_point T>
Video reconstruct(const VideoModel<T>& model, Index count) {
  const TPDS<T>& system = model.reduced.system;
  detail::require_shape("the mean frame", model.mean_frame, system.outputs(), system.inputs(), 3,
                        "to suit the model");
  const auto frames = markov_parameters(system, count);
  Video video{system.inputs(), system.outputs()};
  if (system.time().sample_time() > 0) video.frame_rate = 1 / system.time().sample_time();
  video.rgb.resize(static_cast<size_t>(3 * video.width * video.height * count));
  for (Index t = 0; t < count; ++t) {
    const std::vector<T> frame = (frames[static_cast<size_t>(t)] + model.mean_frame).to_vector();
    detail::for_each_level(video, t, [&](size_t to, size_t from) {
      video.rgb[to] = static_cast<std::uint8_t>(std::lround(std::clamp<T>(frame[from], 0, 255)));
    });
  }
  return video;
}

inline Psnr psnr(const Video& original, const Video& copy) {
  detail::require_same_size(original, copy);
  const auto decibels = [](double mean_square) {
    return mean_square > 0 ? std::min(100.0, 10 * std::log10(255 * 255 / mean_square)) : 100;
  };
  Psnr result;
  double total = 0;
  for (Index t = 0; t < original.frame_count(); ++t) {
    double squares = 0;
    detail::for_each_level(original, t, [&](size_t at, size_t) {
      const double gap = original.rgb[at] - copy.rgb[at];
      squares += gap * gap;
    });
    result.by_frame.push_back(decibels(squares / static_cast<double>(3 * original.width * original.height)));
    total += squares / static_cast<double>(original.rgb.size());
  }
  result.overall = decibels(total);
  return result;
}

inline Video side_by_side(const Video& left, const Video& right) {
  detail::require_same_size(left, right);
  Video both{2 * left.width, left.height, left.frame_rate};
  both.rgb.reserve(2 * left.rgb.size());
  for (Index row = 0; row < left.height * left.frame_count(); ++row) {
    for (const Video* half : {&left, &right}) {
      const auto start = half->rgb.begin() + 3 * left.width * row;
      both.rgb.insert(both.rgb.end(), start, start + 3 * left.width);
    }
  }
  return both;
}

/// Saves the model as a ReducedTPDS, with the further variable `mean_frame`.
template <Scalar T>
void save(const std::filesystem::path& path, const VideoModel<T>& model) {
  Variables variables = to_variables(model.reduced);
  variables.add("mean_frame", to_array(model.mean_frame));
  write_variables(path, variables);
}

template <std::floating_point T = double>
VideoModel<T> load_video_model(const std::filesystem::path& path, const Limits& limits = {}) {
  const Variables variables = open_variables(path, limits);
  return {to_reduced<T>(variables), detail::dense_variable<T>(variables, "mean_frame")};
}

}}  // namespace tpds::io
