#include <gtest/gtest.h>

#include <fstream>

#include "bipole/error.h"
#include "bipole/parameters.h"
#include "runtime/host_limits.h"

namespace bipole {
namespace {

class HostLimits : public testing::Test {
 protected:
  ~HostLimits() override { std::filesystem::remove_all(root_); }
  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text;
  }
  const std::filesystem::path root_ = testing::TempDir() + "bipole-root-" + std::to_string(getpid());
};

TEST_F(HostLimits, SeesTheLimitOfAGroupAboveItsOwn) {
  write("proc/meminfo", "MemTotal: 99 kB\nMemAvailable: 90 kB\n");
  write("proc/self/cgroup", "0::/slurm/job_7/step_0\n");
  write("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n");
  EXPECT_EQ(available_host_memory(root_), 90U * 1024);
  write("sys/fs/cgroup/slurm/job_7/memory.max", "5000\n");
  write("sys/fs/cgroup/slurm/job_7/memory.stat", "anon 1000\nfile 3000\n");
  EXPECT_EQ(available_host_memory(root_), 4000U);
}

TEST_F(HostLimits, SeesVersion1AndAContainersOwnRoot) {
  write("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/abc\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n");
  EXPECT_EQ(available_host_memory(root_), 7000U);
  write("sys/fs/cgroup/memory/docker/memory.limit_in_bytes", "6000\n");
  EXPECT_EQ(available_host_memory(root_), 6000U);
}

TEST_F(HostLimits, CoresFollowTheAffinityAndTheSmallestQuota) {
  cpu_set_t allowed;
  ASSERT_EQ(sched_getaffinity(0, sizeof(allowed), &allowed), 0);
  const int all = CPU_COUNT(&allowed);
  write("proc/self/cgroup", "0::/job/step\n");
  write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  EXPECT_EQ(usable_cores(root_), all);
  write("sys/fs/cgroup/job/cpu.max", "150000 100000\n");
  EXPECT_EQ(usable_cores(root_), std::min(all, 2));
  write("sys/fs/cgroup/job/cpu.max", "50000 100000\n");
  EXPECT_EQ(usable_cores(root_), 1);

  write("proc/self/cgroup", "3:cpuset:/\n2:cpu,cpuacct:/docker\n");
  write("sys/fs/cgroup/cpu,cpuacct/docker/cpu.cfs_period_us", "100000\n");
  write("sys/fs/cgroup/cpu,cpuacct/docker/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(usable_cores(root_), all);
  write("sys/fs/cgroup/cpu,cpuacct/docker/cpu.cfs_quota_us", "100000\n");
  EXPECT_EQ(usable_cores(root_), 1);

  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  ASSERT_EQ(sched_setaffinity(0, sizeof(one), &one), 0);
  EXPECT_EQ(usable_cores(root_ / "nothing"), 1);
  sched_setaffinity(0, sizeof(allowed), &allowed);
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
