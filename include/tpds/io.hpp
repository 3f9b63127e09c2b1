#pragma once

// Files, plots and video: the target tpds::io.

#include "tpds/io/model_file.hpp"
#include "tpds/io/plots.hpp"
#include "tpds/io/read_data.hpp"
#include "tpds/io/read_pattern.hpp"
#include "tpds/io/read_table.hpp"
#include "tpds/io/response_output.hpp"
#include "tpds/io/sector_file.hpp"
#include "tpds/io/video_model.hpp"
#include "tpds/tpds.hpp"

#undef TPDS_ABI
#undef TPDS_AVX2
#undef TPDS_NOINLINE
