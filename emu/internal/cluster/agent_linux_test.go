package cluster

import (
	"net"
	"strings"
	"testing"
)

// An agent outlives the commands that call it, and they may be of a newer emu.
func TestAnAgentRefusesAnUnknownCall(t *testing.T) {
	caller, callee := net.Pipe()
	defer caller.Close()
	go new(agent).answer(newStream(callee))
	unknown := call[nothing, nothing]{"newer"}
	_, err := unknown.begin(t.Context(), newStream(caller), header{}, nothing{})
	if err == nil || !strings.Contains(err.Error(), `has no call "newer"`) {
		t.Errorf("got %v", err)
	}
}
