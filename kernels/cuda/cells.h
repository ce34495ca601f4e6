// Every cell, once. Those of the first group serve the second.
#pragma once

#include "kernels/cuda/launch.h"
#include "runtime/program.h"

#include "kernels/cells/basic-inl.h"
#include "kernels/cells/functions-inl.h"
#include "kernels/cells/noise-inl.h"
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/connections-inl.h"
#include "kernels/cells/convolution-inl.h"
#include "kernels/cells/equations-inl.h"
#include "kernels/cells/evidence-inl.h"
#include "kernels/cells/hypotheses-inl.h"
#include "kernels/cells/machine-inl.h"
#include "kernels/cells/motion-inl.h"
#include "kernels/cells/pool-inl.h"
#include "kernels/cells/prediction-inl.h"
#include "kernels/cells/refinement-inl.h"
#include "kernels/cells/search-inl.h"
#include "kernels/cells/stimuli-inl.h"
#include "kernels/cells/trials-inl.h"
