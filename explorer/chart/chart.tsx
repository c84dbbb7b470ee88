import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Notice } from '../ui/notice.js';
import { type Plot, type Series, ticksFor } from './series.js';

const MARGIN = { top: 10, right: 24, left: 52 };
const LETTER_WIDTH = 6.5;
const MOST_LETTERS = 16;
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 4 });

interface Props {
  readonly plot: Plot;
  readonly kind: 'bar' | 'line';
  readonly title: string;
  /** Says that it has only some of the groups. */
  readonly caveat?: string;
}

function Drawing({
  plot: { labels, periods, series },
  kind,
  title,
  width,
  height,
}: Props & { width: number; height: number }): VNode {
  const span = width - MARGIN.left - MARGIN.right;
  const band = span / labels.length;
  const labelWidth = Math.min(MOST_LETTERS, Math.max(...labels.map(({ length }) => length))) * LETTER_WIDTH;
  const slants = periods === 0 && labelWidth + 8 > band;
  const floor = height - (slants ? labelWidth * 0.7 + 26 : 28);
  const ticks = ticksFor(series.flatMap(({ points }) => points.flatMap((text) => (text ? Number(text) : []))));
  const y = (value: number): number =>
    floor - ((value - ticks[0]!) / (ticks.at(-1)! - ticks[0]!)) * (floor - MARGIN.top);
  const x = (at: number): number => MARGIN.left + band * (at + 0.5);

  let lastLabelled = -Infinity;
  const label = (text: string, at: number): VNode | null => {
    if (x(at) - lastLabelled < (slants ? 15 : periods > 0 ? labelWidth + 20 : 0)) return null;
    lastLabelled = x(at);
    return (
      <text
        transform={`translate(${x(at)} ${floor + 18})${slants ? ' rotate(-40)' : ''}`}
        text-anchor={slants ? 'end' : 'middle'}
      >
        {text.length > MOST_LETTERS ? `${text.slice(0, MOST_LETTERS - 1)}…` : text}
      </text>
    );
  };

  const barWidth = Math.min(56, (band * 0.72) / series.length);
  const marks = ({ name, points }: Series, index: number): VNode => {
    const drawn = points.flatMap((text, at) => (text ? [{ at, text, top: y(Number(text)) }] : []));
    const tip = (at: number, text: string): VNode => (
      <title>{`${labels[at]}${series.length > 1 ? `, ${name}` : ''}: ${text}`}</title>
    );
    // A line stops where a group has no value, and before the rows that have no date.
    const runs: (typeof drawn)[] = [];
    for (const point of drawn) {
      if (runs.at(-1)?.at(-1)!.at === point.at - 1 && point.at !== periods) runs.at(-1)!.push(point);
      else runs.push([point]);
    }
    const line = (run: typeof drawn): VNode => {
      const points = run.map(({ at, top }) => `${x(at)},${top}`).join(' ');
      return (
        <>
          {series.length === 1 && (
            <polygon class="area" points={`${x(run[0]!.at)},${y(0)} ${points} ${x(run.at(-1)!.at)},${y(0)}`} />
          )}
          <polyline points={points} />
        </>
      );
    };
    return (
      <g class={`series-${index}`}>
        {kind === 'line' && runs.map(line)}
        {drawn.map(({ at, text, top }) =>
          kind === 'line' ? (
            <circle cx={x(at)} cy={top} r={band < 12 ? 2 : 3}>
              {tip(at, text)}
            </circle>
          ) : (
            <rect
              x={x(at) + (index - series.length / 2) * barWidth}
              y={Math.min(top, y(0))}
              width={barWidth}
              height={Math.abs(top - y(0))}
              rx={Math.min(3, barWidth / 4)}
            >
              {tip(at, text)}
            </rect>
          ),
        )}
      </g>
    );
  };

  return (
    <svg width={width} height={height} role="img" aria-label={`${title}. The table has the same numbers.`}>
      {ticks.map((tick) => (
        <g>
          <line x1={MARGIN.left} x2={width - MARGIN.right} y1={y(tick)} y2={y(tick)} />
          <text x={MARGIN.left - 10} y={y(tick) + 4} text-anchor="end">
            {COMPACT.format(tick)}
          </text>
        </g>
      ))}
      {labels.map(label)}
      {series.map(marks)}
    </svg>
  );
}

export function Chart(props: Props): VNode {
  const { series, leftOut } = props.plot;
  const ref = useRef<HTMLDivElement>(null);
  const [size, setSize] = useState<{ width: number; height: number }>();
  useLayoutEffect(() => {
    const frame = ref.current!;
    const observer = new ResizeObserver(() => setSize({ width: frame.clientWidth, height: frame.clientHeight }));
    observer.observe(frame);
    return () => observer.disconnect();
  }, []);
  const hasNumbers = series.some(({ points }) => points.some(Boolean));
  return (
    <figure class="chart">
      <figcaption>
        <strong>{props.title}</strong>
        {series.length > 1 && series.map(({ name }, index) => <span class={`legend series-${index}`}>{name}</span>)}
        {leftOut > 0 && <span class="muted">{leftOut} more in the table</span>}
        {props.caveat && <span class="tag">{props.caveat}</span>}
      </figcaption>
      <div ref={ref} class="chart-frame">
        {hasNumbers ? (
          size && <Drawing {...props} {...size} />
        ) : (
          <Notice icon="chart" title="This measure has no numbers to draw" />
        )}
      </div>
    </figure>
  );
}
