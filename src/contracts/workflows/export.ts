export interface ExportInput {
  exportId: string;
}
