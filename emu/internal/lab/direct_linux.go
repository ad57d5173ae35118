package lab

import "context"

// addWire gives a lab of direct veth pairs its wire, and keeps its faults. It does
// nothing to other labs.
func (s *Snapshot) addWire(ctx context.Context) error {
	if !s.State.Direct() {
		return nil
	}
	found, err := s.condition(ctx)
	if err != nil {
		return err
	}
	if err := s.Machine.CheckWire(); err != nil {
		return err
	}
	if err := s.endDirectServices(); err != nil {
		return err
	}
	return restore(context.WithoutCancel(ctx), s.State, s, found)
}

func (s *Snapshot) endDirectServices() error {
	if !s.State.Direct() {
		return nil
	}
	return s.Local.EndDirectServices()
}
