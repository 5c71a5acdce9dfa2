import './styles/main.css';
import { createRoot } from 'react-dom/client';
import { App } from './app.js';
import { watchSession } from './session/state.js';
import { applyTheme } from './shell/theme.js';

applyTheme();
watchSession();
const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
