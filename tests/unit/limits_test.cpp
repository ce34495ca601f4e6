#include <gtest/gtest.h>

#include <fstream>

#include "bipole/error.h"
#include "bipole/parameters.h"
#include "engine/host_memory.h"

namespace bipole {
namespace {

class HostMemory : public testing::Test {
 protected:
  ~HostMemory() override { std::filesystem::remove_all(root_); }
  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text;
  }
  const std::filesystem::path root_ = testing::TempDir() + "bipole-root-" + std::to_string(getpid());
};

TEST_F(HostMemory, SeesTheLimitOfAGroupAboveItsOwn) {
  write("proc/meminfo", "MemTotal: 99 kB\nMemAvailable: 90 kB\n");
  write("proc/self/cgroup", "0::/slurm/job_7/step_0\n");
  write("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n");
  EXPECT_EQ(available_host_memory(root_), 90U * 1024);
  write("sys/fs/cgroup/slurm/job_7/memory.max", "5000\n");
  write("sys/fs/cgroup/slurm/job_7/memory.stat", "anon 1000\nfile 3000\n");
  EXPECT_EQ(available_host_memory(root_), 4000U);
}

TEST_F(HostMemory, SeesVersion1AndAContainersOwnRoot) {
  write("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/abc\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n");
  EXPECT_EQ(available_host_memory(root_), 7000U);
  write("sys/fs/cgroup/memory/docker/memory.limit_in_bytes", "6000\n");
  EXPECT_EQ(available_host_memory(root_), 6000U);
}

TEST(Parameters, ReadingOneAsAnotherTypeIsAnInputError) {
  const Parameters parameters({{"whole", 1, "", 0, 9}, {"real", 1.0, "", 0, 9}});
  EXPECT_THROW(parameters.real("whole"), InputError);
  EXPECT_THROW(parameters.integer("real"), InputError);
  EXPECT_THROW(parameters.flag("real"), InputError);
  EXPECT_THROW(parameters.text("real"), InputError);
  EXPECT_THROW(parameters.list("real"), InputError);
}

}  // namespace
}  // namespace bipole
