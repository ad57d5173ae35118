//go:build tools

package e2e

import (
	"math"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const drawnRoute = `[...document.querySelectorAll(".link.route")].map(e => e.getAttribute("aria-label").slice(5))`

func TestToolsPageFollowsTheLab(t *testing.T) {
	l := upFile(t, example("topology.yaml"))
	url, stopServer := l.serve()
	p := openPage(t, url)
	p.pick("E")
	p.want(`document.querySelector("table")?.innerText`, "A\t7\tD")
	p.want(`document.querySelectorAll(".link.route").length`, "^5$")
	p.click(`[aria-label="A"]`)
	p.want(drawnRoute, "^A C,C D,D E$")
	p.want(`summary.textContent`, "E → D → C → A\ncost 7, round trip 1")
	p.want(`document.querySelector(".packet").getAttribute("r")`, "^8$")

	p.click(`[aria-label="link D E"]`)
	p.click(`[data-action=down]`)
	p.want(drawnRoute, "^A B,B F,E F$")
	if route := run(t, "ip", "-n", l.netns("E"), "route", "get", l.node("A").Address.String()); !strings.Contains(route, "via "+l.node("F").Address.String()) {
		t.Errorf("the kernel's route is %s", route)
	}
	p.click(`#show-events`)
	p.want(`events.innerText`, "is down")

	run(t, "ip", "-n", l.netns("D"), "link", "set", "to-E", "up")
	p.want(drawnRoute, "^A C,C D,D E$")
	p.want(`document.querySelectorAll(".link.fault").length + verdict.textContent`, "^0converged$")

	p.fill("cost", "40\r")
	p.want(drawnRoute, "^A B,B F,E F$")

	l.emu("down")
	p.want(`banner.innerText`, "The lab is down")
	stopServer()
	p.want(`banner.innerText`, "connection to emu is lost")
}

func TestToolsPageShowsLabelsAndLoops(t *testing.T) {
	const label = `<img src=x onerror=f()>&lt;`
	l := upText(t, "nodes: {A: {label: '"+label+"'}, B: {}, C: {}}\nlinks: [A B, B C]")
	url, _ := l.serve()
	p := openPage(t, url)
	p.do(chromedp.KeyEvent("\t")) // the list of routers comes first
	p.do(chromedp.KeyEvent("A"))
	p.want(`document.getElementById("title").textContent`, "^"+label+"$")
	p.want(`document.querySelector(".caption").textContent + document.images.length`, "^"+label+"0$")

	run(t, "ip", "-n", l.netns("B"), "route", "add", "10.0.0.1", "via", "10.0.0.3", "dev", "eth1", "onlink")
	p.want(`[...document.querySelectorAll(".mark")].map(e => e.textContent) + verdict.textContent`, "^,loop,loopnot converged$")
}

const (
	badges  = `[...document.querySelectorAll(".badge")].map(e => e.textContent)`
	enabled = `[...document.querySelectorAll("#link-card button:enabled")].map(e => e.textContent)`
)

func TestToolsPageReplaysACount(t *testing.T) {
	l := upText(t, "{routing: {protocol: rip, horizon: none}, links: [A B, B C, C D]}")
	url, _ := l.serve()
	p := openPage(t, url)
	p.pick("C")
	p.want(badges, "^2,1,,1$")
	l.emu("link", "B", "C", "set", "--cost", "6")
	p.want(badges+`+ verdict.textContent`, "^7,6,,1converged$")
	p.want(`story.textContent`, "count to infinity for C")
	p.want(`[...document.querySelectorAll("#plot .line text, #plot text.cause")].map(e => e.textContent)`, "^link B C set --cost 6,A 7,B 6$")

	p.click(`#replay`)
	p.want(`story.textContent`, "Step 2 of")
	p.click(`#pause`)
	p.want(`pause.textContent + verdict.textContent`, "^Playreplay$")
	p.want(`(step.focus(), true)`, "true")
	p.do(chromedp.KeyEvent(kb.Home))
	p.want(badges+`+ back.disabled`, "^2,1,,1true$")
	p.click(`#forward`)
	p.want(badges, "^2,3,,1$")
	p.want(`[...document.querySelectorAll(".mark")].map(e => e.textContent)`, "^loop,loop,,$")
	p.click(`#forward`)
	p.want(badges+`+ story.textContent`, "^4,3,,1Step 2 of")

	// What is held stays, though the lab moves on.
	l.emu("link", "B", "C", "set", "--cost", "2")
	l.emu("wait")
	p.click(`#back`)
	p.want(badges, "^2,3,,1$")
	p.click(`#live`)
	p.want(badges+`+ verdict.textContent`, "^3,2,,1converged$")
}

func TestToolsPageEditsALinkAndShowsItsLoad(t *testing.T) {
	l := upText(t, "links: [A B, B C]")
	url, _ := l.serve()
	p := openPage(t, url)
	p.pick("A")
	p.pick("C")
	p.click(`[aria-label="link B C"]`)
	p.want(enabled, "^Down,Cut,Cut B → C,Cut C → B$")
	p.fill("rate", "fast\r")
	p.want(`error.innerText`, `"fast"`)
	p.fill("delay", "20ms")
	p.fill("rate", "2mbit\r")
	p.want(`summary.textContent`, "round trip 4")
	p.fill("loss", "10%\r")
	p.want(`document.getElementById("link-summary").textContent`, "delay 20ms loss 10% rate 2mbit")
	if got := l.status().Links[1].Shaping; got != "delay 20ms loss 10% rate 2mbit" {
		t.Errorf("the link has %q", got)
	}

	const loads = `[...document.querySelectorAll(".link")].map(e => ["busy", "dropping"].filter(name => e.classList.contains(name)).join(" "))`
	p.fill("loss", "\b\r")
	p.want(loads, "^,$")
	// The sender offers 4 Mbit/s, with the headers.
	flood := startInside(t, l.netns("A"), "python3", "-c", `
import socket, time
udp, began = socket.socket(type=socket.SOCK_DGRAM), time.monotonic()
for count in range(24000):
    time.sleep(max(0, began + count / 400 - time.monotonic()))
    udp.sendto(bytes(1208), ("`+l.node("C").Address.String()+`", 9))`)
	p.want(loads, "^busy,busy dropping$")
	p.want(`[...document.querySelectorAll(".rate")].map(e => Math.round(parseFloat(e.textContent)) + e.textContent.slice(-7))`, "^4 Mbit/s,2 Mbit/s$")
	p.want(`Math.round(parseFloat(document.querySelector(".drops")?.textContent) / 50)`, "^4$")
	flood.stop()
	p.want(loads, "^,$")

	p.click(`[data-action=down]`)
	p.want(enabled, "^Restore$")
}

func TestToolsPageDragsZoomsSortsAndPartitions(t *testing.T) {
	l := upFile(t, example("topology.yaml"))
	url, _ := l.serve()
	p := openPage(t, url)
	const node, link = `[aria-label="D"]`, `[aria-label="link D E"]`
	near := func(a, b [2]float64) bool { return math.Hypot(a[0]-b[0], a[1]-b[1]) < 2 }
	from, linkBefore := p.steadyMiddle(node), p.middle(link)
	to := [2]float64{from[0] + 60, from[1] - 40}
	p.drag(from, to)
	if at := p.steadyMiddle(node); !near(at, to) || !near(p.middle(link), [2]float64{linkBefore[0] + 30, linkBefore[1] - 20}) {
		t.Errorf("a node dragged to %v is at %v, or its link has not followed", to, at)
	}
	p.want(`document.getElementById("side-panel").hidden`, "true")
	l.emu("link", "A", "B", "down")
	p.want(`document.querySelectorAll(".link.fault").length`, "^1$")
	if at := p.steadyMiddle(node); !near(at, to) {
		t.Errorf("after a fault it is at %v, not %v", at, to)
	}
	p.do(chromedp.Reload())
	if near(p.steadyMiddle(node), from) {
		t.Error("after a reload it is back")
	}
	p.click(`#reset`)
	if at := p.steadyMiddle(node); !near(at, from) {
		t.Errorf("tidied, it is at %v, not %v", at, from)
	}

	p.want(`graph.textContent.includes("10.0.0.4")`, "false")
	p.click(`#zoom-in`)
	p.want(`["10.0.0.4", "eth2", "delay 10ms"].map(text => [...graph.querySelectorAll("text")].some(e => e.textContent === text))`, "true,true,true")
	p.click(`#fit`)

	const destinations = `[...document.querySelectorAll("td:first-child")].map(e => e.textContent)`
	p.pick("E")
	p.want(destinations, "^A,B,C,D,F$")
	p.click(`[data-column=cost]`)
	p.want(destinations, "^F,D,C,B,A$")
	p.fill("search", "f")
	p.want(destinations, "^F,B$")

	l.emu("link", "B", "C", "cut")
	p.want(`[document.querySelector("#graph .fault") !== null, heal.disabled]`, "true,true")
	l.emu("link", "B", "C", "up")
	p.click(`#partition`)
	p.click(`[aria-label="E"]`)
	p.click(`[aria-label="F"]`)
	p.click(`#cut-off`)
	p.want(badges, "^∞,∞,∞,∞,,2$")
	p.click(`#heal`)
	p.want(badges, "^7,6,5,4,,2$")
}
