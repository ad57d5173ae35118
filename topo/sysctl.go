package topo

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"emu/topo/internal/source"
)

// sysctlPattern admits only the settings that a network namespace has for itself.
var sysctlPattern = source.Pattern(`^net(\.[A-Za-z0-9_-]+)+$`)

func checkSysctls(settings map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		if !sysctlPattern().MatchString(name) || len(name) > source.MaxValueLength {
			return fmt.Errorf("sysctl %q is no setting of a node's network; name one such as net.ipv4.ip_forward", source.Brief(name))
		}
		if value := settings[name]; value == "" || len(value) > source.MaxValueLength || strings.ContainsFunc(value, unicode.IsControl) {
			return fmt.Errorf("sysctl %s needs a value of one short line; write it like 1", name)
		}
	}
	return nil
}
