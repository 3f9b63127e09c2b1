#include "report.hpp"

namespace cli {

void video(const Arguments& arguments) {
  Report report(arguments);
  const tpds::io::Video clip = tpds::io::read_video(arguments.input, arguments.video, arguments.limits);
  const tpds::Index frames = clip.frame_count();
  if (frames < arguments.video.frames)
    report.warn("the video ends after " + std::to_string(frames) + " of the frames asked for");

  const double before = report.seconds();
  const auto model = tpds::io::identify_video(clip, *arguments.rule,
                                              {.horizon = arguments.horizon,
                                               .stabilize = arguments.stabilize,
                                               .svd = arguments.svd,
                                               .progress = report.progress()});
  report.set("identify_seconds", report.seconds() - before);
  const tpds::io::Video copy = tpds::io::reconstruct(model, frames);
  const tpds::io::Psnr quality = tpds::io::psnr(clip, copy);
  tpds::Index outside = 0;
  double largest = 0;
  for (const auto& slice : tpds::poles(model.reduced.system)) {
    for (const auto pole : slice) {
      if (std::abs(pole) > 1) ++outside;
      largest = std::max(largest, std::abs(pole));
    }
  }
  if (!arguments.render.empty()) tpds::io::write_video(arguments.render, tpds::io::side_by_side(clip, copy));
  tpds::io::save(arguments.output, model);

  report.say("Read ", frames, " frames of ", clip.width, "x", clip.height);
  report.describe(model.reduced);
  report.set("psnr", quality.overall);
  report.set("psnr_by_frame", quality.by_frame);
  report.set("frames", frames);
  report.set("pixel_values", clip.rgb.size());
  report.set("parameters_with_mean", model.parameter_count());
  report.set("poles_outside", outside);
  report.set("largest_pole", largest);
  report.say("  PSNR: ", quality.overall, " dB");
  report.say("  ", model.parameter_count(), " parameters with the mean frame, against ", clip.rgb.size(),
             " pixel values");
  report.say("  poles outside the unit circle: ", outside, "; the largest modulus is ", largest);
  report.say("Wrote ", arguments.output, arguments.render.empty() ? "" : " and ", arguments.render);
  report.plot([&] {
    return std::vector{tpds::io::hankel_panel(model.reduced), tpds::io::psnr_panel(quality.by_frame)};
  });
  report.print();
}

}  // namespace cli
