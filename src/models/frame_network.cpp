// A model file that takes some loops on each frame.
#include "models/file_network.h"

namespace bipole::compiler {
namespace {

class FrameNetwork final : public FileNetwork {
 public:
  FrameNetwork(const ModelFile& file, const Parameters& parameters, const Input& input, Workspace& workspace)
      : FileNetwork(file, parameters, input, workspace),
        frames_needed_(file.frames_needed()),
        starts_each_frame_(file.description.starts_each_frame) {
    // A frame and its first loop are one routine, which on a GPU is one launch.
    const Stage first = programs_.contains(Stage::kFirstLoop) ? Stage::kFirstLoop : Stage::kLoop;
    const Program first_loop = programs_[Stage::kInvariants] + programs_[first];
    first_frame_ = workspace.add(frame_program(true) +
                                 (frames_needed_ == 1 ? first_loop : programs_[Stage::kWithoutLoop]));
    next_frame_ = workspace.add(frame_program(false) + first_loop);
    if (!programs_[Stage::kLoop].empty()) loop_ = workspace.add(programs_[Stage::kLoop]);
  }

  void reset() override {
    FileNetwork::reset();
    loops_ = 0;
  }

  bool step(const FrameView& frame) override {
    take_frame(frame, frames_ == 0 ? first_frame_ : next_frame_);
    has_invariants_ = frames_ >= frames_needed_;
    if (!has_invariants_) return false;
    loops_ = starts_each_frame_ ? 1 : loops_ + 1;
    iterate(loops_at_once_ - 1);
    return true;
  }

  void iterate(int loops) override {
    run_loops(loop_, loops);
    loops_ += loops;
  }

  State state() override {
    State all = FileNetwork::state();
    all.counters.push_back(&loops_);
    return all;
  }

 private:
  std::int64_t step_of_alarm(std::int64_t count) const override { return loops_ - count + 1; }

  int frames_needed_;
  bool starts_each_frame_;
  Routine first_frame_, next_frame_;
  std::optional<Routine> loop_;
  std::int64_t loops_ = 0;  // since the start
};

}  // namespace

std::unique_ptr<Network> wire_frames(const ModelFile& file, const Parameters& parameters, const Input& input,
                                     Workspace& workspace) {
  return std::make_unique<FrameNetwork>(file, parameters, input, workspace);
}

}  // namespace bipole::compiler
