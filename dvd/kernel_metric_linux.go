package dvd

import "emu/dvd/internal/kernel"

// KernelMetric is the metric that the daemon gives its routes in the kernel. With
// their protocol, it tells them from those of another daemon.
func KernelMetric() int { return kernel.Priority }
