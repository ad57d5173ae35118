// A ping, slowed down enough to be seen on its way.

const hopTime = 380, mostTime = 3000;

const nextFrame = () => new Promise(requestAnimationFrame);

// travel moves the graph's packet over some steps, and back if it was answered. It gives up once isWanted fails.
export async function travel(graph, steps, answered, isWanted) {
  if (!steps.length || matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  const { packet } = graph, duration = Math.min(steps.length * hopTime, mostTime), began = performance.now();
  // done runs from 0 to 1 on the way there, and on to 2 on the way back.
  let done = 0;
  while (done < (answered ? 2 : 1) && isWanted()) {
    const position = Math.max(done < 1 ? done : 2 - done, 0) * steps.length, step = Math.min(Math.floor(position), steps.length - 1);
    const { x, y } = graph.curve(steps[step]).at(position - step);
    packet.setAttribute("transform", `translate(${x} ${y})`);
    packet.setAttribute("r", 8);
    const now = await nextFrame();
    done = (now - began) / duration;
  }
  packet.setAttribute("r", 0);
}
