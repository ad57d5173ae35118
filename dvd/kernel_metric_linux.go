package dvd

import "emu/dvd/internal/kernel"

// The kernel metrics of the daemon's routes. The lowest metric wins.
const (
	// hostMetric is above what the kernel, DHCP clients, network managers and other
	// routing daemons give their routes.
	hostMetric = 4_000_000_000
	// A lab's are 100 above those of a plain `ip route add`.
	labIPv4Metric = 100
	labIPv6Metric = 1124
)

func (d Daemon) owner(tag uint8) kernel.Owner {
	if d.Lab {
		return kernel.Owner{Tag: tag, IPv4Metric: labIPv4Metric, IPv6Metric: labIPv6Metric}
	}
	return kernel.Owner{Tag: tag, IPv4Metric: hostMetric, IPv6Metric: hostMetric}
}

// LabMetric is the kernel metric of a lab daemon's IPv4 or IPv6 routes. With
// their protocol, it tells them from those of another daemon.
func LabMetric(ipv6 bool) int {
	if ipv6 {
		return labIPv6Metric
	}
	return labIPv4Metric
}
