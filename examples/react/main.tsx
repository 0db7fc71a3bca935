import 'clod-viewer';
import type { Camera } from 'clod-viewer';
import { useState } from 'react';
import { createRoot } from 'react-dom/client';

function Cloud({ src }: { src: string }) {
  const [color, setColor] = useState('auto');
  const [camera, setCamera] = useState<Camera>();
  return (
    <>
      <clod-viewer
        src={src}
        color={color}
        camera={camera}
        gestures="greedy"
        oncamera-change={(event) => setCamera(event.detail)}
      />
      <label className="bar">
        Colour by{' '}
        <select value={color} onChange={(event) => setColor(event.target.value)}>
          {['auto', 'height', 'classification', 'intensity'].map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>{' '}
        <output>{camera && `from ${camera.position.map((value) => value.toFixed()).join(', ')}`}</output>
      </label>
    </>
  );
}

createRoot(document.querySelector('#view')!).render(
  <Cloud src={new URLSearchParams(location.search).get('src') ?? '../site/'} />,
);
