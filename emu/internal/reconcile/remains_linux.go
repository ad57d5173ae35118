package reconcile

import (
	"errors"

	"emu/emu/internal/container"
	"emu/emu/internal/process"
	"emu/emu/internal/spec"
	"emu/emu/internal/state"
)

// RemoveRemains is [Machine.Remove] for a lab whose state is lost.
func RemoveRemains(r state.Remains) error {
	m := New(&r.Lab)
	if r.Lab.Mark == "" {
		// An empty mark would match every namespace that has none.
		var err error
		for _, node := range r.Lab.Retired {
			err = errors.Join(err, m.withdrawName(node))
		}
		return err
	}
	if r.EngineUnknown && !process.IsRootless() {
		for _, engine := range []container.Engine{container.Podman, container.Docker} {
			// An engine that is absent or switched off lists nothing.
			if found, _ := (container.Lab{Engine: engine, Mark: r.Lab.Mark}).List(); len(found) > 0 {
				r.Lab.Engine = spec.Engine(engine)
			}
		}
	}
	return m.Remove()
}
