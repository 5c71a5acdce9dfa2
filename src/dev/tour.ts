export const TOUR_AGENT = 'researcher';
export const TOUR_DOMAIN = 'api.example.com';
export const TOUR_PAYEE = '9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM';

export async function playTour(_tour: {
  apiUrl: string;
  apiKey: string;
  print: (line: string) => void;
}): Promise<void> {}
